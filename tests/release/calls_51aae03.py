"""Seeded calls over all options of release 51aae03, and what is kept of each answer."""

import json
import zlib
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import hist
import numpy as np
from scipy import stats

import histgof
from helpers import stored, write
from release.pinning import HERE, called, checksum, pick, record

ANSWERS = HERE / "51aae03" / "answers.jsonl"
WEIGHTS = {
    "unit": lambda rng, n: np.ones(n),
    "scaled": lambda rng, n: np.full(n, 3e-4),
    "narrow": lambda rng, n: rng.lognormal(-0.125, 0.5, n),
    "wide": lambda rng, n: rng.lognormal(-0.72, 1.2, n),
    "negative": lambda rng, n: np.where(rng.rand(n) < 0.2, -1, 1) / 0.6,
    "huge": lambda rng, n: np.where(np.arange(n) == 0, rng.choice([40, 900]), 1.0),
}
AXES = {
    "regular": lambda: [hist.axis.Regular(40, 0, 8)],
    "few": lambda: [hist.axis.Regular(5, 0, 3)],
    "many": lambda: [hist.axis.Regular(400, 0, 6)],
    "variable": lambda: [hist.axis.Variable(np.geomspace(0.05, 9, 25))],
    "plane": lambda: [hist.axis.Regular(12, 0, 5), hist.axis.Regular(9, 0, 4)],
    "cube": lambda: [hist.axis.Regular(5, 0, 4) for _ in range(3)],
}
ROW = (
    "file name status pvalue adjusted_pvalue significance statistic ndof method against "
    "yield_ratio"
)


def spectrum(*x):
    return np.exp(-sum(x)) * np.prod([y >= 0 for y in x], axis=0)


def fill(rng, axes, events, weights, slope=1.0):
    h = hist.Hist(*AXES[axes](), storage=hist.storage.Weight())
    if weights == "drawn flat":
        x = rng.uniform(0, 10, (h.ndim, events))
        return h.fill(*x, weight=10**h.ndim * spectrum(*(slope * x)))
    x = rng.exponential(1 / slope, (h.ndim, events))
    return h.fill(*x, weight=WEIGHTS[weights](rng, events))


def call_gof(rng):
    axes, weights = pick(rng, AXES), pick(rng, [*WEIGHTS, "drawn flat"])
    events = pick(rng, [12, 150, 2000, 2000, 30_000])
    h = fill(rng, axes, events, weights, pick(rng, [1, 1, 1.1]))
    if h.ndim == 1 and rng.rand() < 0.15:
        h.fill(np.full(events // 20 + 3, rng.uniform(0, 8)))
    against = pick(rng, ["array", "density", "args", "cdf", "scipy", *["other"] * 3])
    options = pick(
        rng,
        [
            *[{}] * 4,
            {"total": events * 0.95},
            {"total": "model"},
            {"n": events},
            {"n": events, "normalized": True, "flow": True},
            {"ddof": 2},
            {"flow": True},
            {"density": True},
            {"unweighted": True},
        ],
    ) | pick(rng, [{}, {}, {}, {"merge": False}, {"merge": 25}])
    shape = h.values(flow=options.get("flow", False)).shape
    if rng.rand() < 0.2:
        options["mask"] = rng.rand(*shape) < 0.8
    if against == "other":
        size = int(events * pick(rng, [0.3, 1, 8]))
        other = fill(rng, axes, size, pick(rng, [weights, weights, "unit"]))
        if axes == "regular" and "mask" not in options and rng.rand() < 0.3:
            other = other[::2j]
        plain = {k: v for k, v in options.items() if k not in ("n", "normalized")}
        return histgof.gof(h, other, **plain)
    if against == "array":
        truth = fill(rng, axes, 100_000, "drawn flat")
        model = truth.values(flow=options.get("flow", False)) * events / 100_000
        return histgof.gof(h, model, **options)
    if against == "args":
        return histgof.gof(
            h, lambda *x: x[-1] * spectrum(*x[:-1]), args=[events], **options
        )
    if against == "density" or h.ndim > 1:
        return histgof.gof(h, spectrum, **options)
    if against == "cdf":
        return histgof.gof(h, cdf=stats.expon.cdf, **options)
    return histgof.gof(h, stats.expon(), **options)


def call_discrete(rng):
    events, weights = pick(rng, [30, 3000]), WEIGHTS[pick(rng, WEIGHTS)]
    axis = pick(rng, [hist.axis.Integer(0, 12), hist.axis.IntCategory(range(12))])
    h, other = (
        hist.Hist(axis, storage="weight").fill(
            rng.poisson(3, events), weight=weights(rng, events)
        )
        for _ in range(2)
    )
    table = {k: stats.poisson.pmf(k, 3) for k in range(12)}
    return histgof.gof(h, pick(rng, [stats.poisson(3), table, other]))


def call_stored(rng):
    name = pick(rng, ["counts", "weighted", "scaled", "not_w_whole", "int_sound"])
    options = pick(rng, [{}, {"n": "entries"}, {"merge": False}, {"total": 200}])
    h = pick(rng, [stored(name)] * 3 + [np.histogram(rng.rand(99), 4, (0, 1))])
    return histgof.gof(h, rng.uniform(1, 2, 4), **options)


def call_chiwei(rng):
    events = pick(rng, [200, 1000, 50_000])
    p = rng.dirichlet(np.full(pick(rng, [3, 5, 8, 30]), 8))
    where = rng.choice(len(p), events, p=p)
    w = WEIGHTS[pick(rng, ["unit", "narrow", "wide", "negative"])](rng, events)
    sums = (np.bincount(where, x, len(p)) for x in (w, w * w))
    return histgof.chiwei(p, *sums, events, normalized=bool(rng.randint(2)))


def call_check(rng):
    """Check a production in the working directory, with a fault or none."""
    kinds = {"a": "narrow", "dir/b": "negative", "dir/c": "unit"}

    def job(events, slope=1.0):
        found = {k: fill(rng, "regular", events, x) for k, x in kinds.items()}
        found["a"] = fill(rng, "regular", events, "narrow", slope)
        found["map"] = fill(rng, "plane", events, "narrow")
        return found

    mode = pick(rng, ["reference", "models", "jobs", "jobs", "sum", "config"])
    fault = pick(rng, ["", "", "slope", "slope", "nan", "gone", "empty", "twin", "cut"])
    jobs = [job(pick(rng, [1000, 3000])) for _ in range(pick(rng, [3, 5]))]
    if fault == "slope":
        jobs[1] = job(3000, 1.25)
    elif fault == "nan":
        jobs[1]["a"].fill(1, weight=np.nan)
    elif fault == "twin":
        jobs[1] = jobs[0]
    # The release overlooked these two in the other modes.
    elif fault == "gone" and mode in ("reference", "jobs", "sum"):
        del jobs[1]["a"]
    elif fault == "empty" and mode in ("reference", "jobs"):
        jobs[1]["a"].reset()
    files = [write(f"job{i}.root", x) for i, x in enumerate(jobs)]
    if fault == "cut":
        Path(files[1]).write_bytes(Path(files[1]).read_bytes()[:900])

    Path("c.toml").write_text(
        '[histograms."*"]\nmerge = 25\nflow = true\n'
        '[histograms.a]\ncdf = "expon()"\nddof = 1\n'
        '[histograms."dir/c"]\ntotal = "model"\n'
    )
    reference = {"reference": write("ref.root", job(8000))}
    options = {
        "reference": reference,
        "models": {"models": {"a": "expon()", "dir/*": spectrum}},
        "jobs": {},
        "sum": reference | {"sum": True, "models": {"dir/c": "expon()"}},
        "config": reference | {"config": "c.toml"},
    }[mode]
    with ThreadPoolExecutor(2) as threads:
        more = [
            {},
            {"alpha": 0.2},
            {"only": ["a", "dir/*"]},
            {"ignore": "dir/b"},
            {"max_bins": 100},
            {"plots": 0, "progress": True},
            {"executor": threads},
            {"jobs": 2},
        ]
        return histgof.check(files, **options, **pick(rng, more))


CALLS = {
    "gof": (call_gof, 400),
    "discrete": (call_discrete, 30),
    "stored": (call_stored, 20),
    "chiwei": (call_chiwei, 50),
    "check": (call_check, 80),
}


def answer(kind, seed):
    """Return a flat list of what a call gave, without any wording."""
    if (result := called(CALLS[kind][0], kind, seed)) is None:
        return ["refused"]
    found = result.to_dict()
    if kind == "check":
        rows = sorted(found["histograms"], key=lambda x: (x["file"], x["name"]))
        for row in rows:
            if row["against"] == "the other files" and row["statistic"] is None:
                # On a second round, the release took all files to be of one size here.
                row["significance"] = None
        head = [found["passed"], *(x["file"] for x in found["unreadable"])]
        return head + [row[key] for row in rows for key in ROW.split()]
    keys = "statistic", "ndof", "pvalue", "significance", "method", "tested"
    sums = [checksum(found[x]) for x in ("observed", "expected", "pulls")]
    groups = zlib.crc32(json.dumps(found["groups"]).encode())
    # The release did not say what two or three groups cannot see, or what looks like a density.
    added = "Merging has left only", "The model is taken as each bin's content"
    warned = sum(not text.startswith(added) for text in found["warnings"])
    return [*(found[key] for key in keys), *sums, str(groups), warned]


if __name__ == "__main__":
    record(ANSWERS, {kind: x[1] for kind, x in CALLS.items()}, answer)
