"""Seeded calls over what release b73ccac added, and what is kept of each answer.

The answers with `noise` have a file of their own.
"""

import json
import shutil
import zlib
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import hist
import numpy as np
from scipy import stats

import histgof
from helpers import DATA, JOBS, PYTHIA, histogram, without_sumw2, write
from release.calls_51aae03 import AXES, WEIGHTS, fill, spectrum
from release.pinning import HERE, called, checksum, pick, record

ANSWERS = HERE / "b73ccac" / "answers.jsonl"
NOISE_ANSWERS = HERE / "b73ccac" / "answers-with-noise.jsonl"
ROW_NUMBERS = (
    "adjusted_pvalue significance statistic ndof yield_ratio unmatched noise flow_sigma "
    "kurtosis correlation"
)
ROW_TEXTS = "title kind method against relative"
ROW_WORDING = "reason worst difference warnings"
ROW_KEYS = f"file name status pvalue parts {ROW_NUMBERS} {ROW_TEXTS} {ROW_WORDING}"
CHANGED = sorted(map(str, (PYTHIA / "changed").glob("*.root")))
LENIENT = [{"test": "combined"}, {"tolerance": 0.03}, {"tolerance": 0.2}]


def call_histogram(rng):
    axes, weights = pick(rng, AXES), pick(rng, WEIGHTS)
    events = pick(rng, [150, 2000, 30_000])
    h = fill(rng, axes, events, weights, pick(rng, [1, 1.05, 1.3]))
    options = pick(rng, LENIENT) | pick(rng, [{}, *LENIENT])
    limits = [(0.5, 3), *[None] * (h.ndim - 1)]
    options |= pick(
        rng, [{}, {}, {"total": "model"}, {"ddof": 1}, {"range": limits}, {"merge": 25}]
    )
    if rng.rand() < 0.5:
        return histgof.gof(h, fill(rng, axes, 2 * events, weights), **options)
    return histgof.gof(h, lambda *x: events * spectrum(*x), **options)


def profile(rng, events, weights, offset=0.0):
    x = rng.exponential(size=events)
    h = hist.Hist.new.Reg(20, 0, 4).WeightedMean()
    y = rng.normal(x + offset, 1)
    return h.fill(x, sample=y, weight=WEIGHTS[weights](rng, events))


def widths(rng, scale=1.0):
    values = rng.normal(scale * np.arange(1, 13), 0.1)
    return histogram(values, np.full(12, 0.01))


def call_kind(rng):
    options = pick(rng, [{}, {}, *LENIENT, {"ddof": 1}, {"range": (0.5, 3)}])
    kind, has_reference = pick(rng, ["profile", "values", "stored"]), rng.rand() < 0.5
    if kind == "profile":
        events, weights = pick(rng, [40, 3000]), pick(rng, ["unit", "wide", "negative"])
        h = profile(rng, events, weights, pick(rng, [0, 0.2]))
        model = profile(rng, events, weights) if has_reference else lambda x: x
    elif kind == "values":
        h, options = widths(rng, pick(rng, [1, 1.02])), options | {"values": True}
        model = widths(rng) if has_reference else lambda x: x + 0.5
    else:
        name = pick(rng, ["event/lead30_vs_pthat", "particle/kaon_vs_log_pt"])
        h, options = (
            f"{pick(rng, JOBS[:3] + CHANGED)}:{name}",
            pick(rng, [{}, *LENIENT]),
        )
        model = f"{JOBS[5]}:{name}" if has_reference else 0.12
    return histgof.gof(h, model, **options)


FAULTS = {
    "slope": lambda rng, h: fill(rng, "regular", 3000, "narrow", 1.3),
    "nan": lambda rng, h: h.fill(1, weight=np.nan),
    "gone": lambda rng, h: None,
    "empty": lambda rng, h: h.reset(),
    "no Sumw2": lambda rng, h: without_sumw2(h),
    "negated": lambda rng, h: h * -1,
    "one bin": lambda rng, h: h[::40j],
    "other bins": lambda rng, h: histogram(h.values(), h.variances()),
    "overflow": lambda rng, h: h.fill(np.full(400, 99.0)),
    "only flow": lambda rng, h: h.reset().fill(np.repeat([-1.0, 99], [300, 20])),
    "yield": lambda rng, h: h * 1.5,
}
CONFIG = """
[histograms."dir/*"]
test = "combined"
range = [0, 5]
[histograms.map]
tolerance = 0.02
[histograms."w*"]
values = true
"""


def toy_job(rng, events):
    return {
        "a": fill(rng, "regular", events, "narrow"),
        "dir/b": fill(rng, "regular", events, "negative"),
        "map": fill(rng, "plane", events, "unit"),
        "rare": fill(rng, "regular", pick(rng, [0, 3, 8]), "unit"),
        "count": histogram([rng.poisson(events)]),
        "width": widths(rng),
    }


def toy_production(rng, count):
    """Write new/ and old/, with faults on either side. Return the models."""
    sizes = pick(rng, [[2000], [2000], [600, 3000]])
    new, old = ([toy_job(rng, pick(rng, sizes)) for _ in range(count)] for _ in "ab")
    if rng.rand() < 0.3:  # the same seeds
        old = [{name: h.copy() for name, h in job.items()} for job in new]
    for name in rng.permutation(["a", "dir/b"])[: pick(rng, [0, 1, 1, 2])]:
        job = pick(rng, [new[0], new[1], new[1], old[0]])
        job[name] = FAULTS[pick(rng, FAULTS)](rng, job[name])
    whole = pick(rng, ["", "", "", "", "twin", "cut", "void", "width", "extra", "lost"])
    if whole == "twin":
        new[1] = new[0]
    elif whole == "void":
        new[1] = {}
    elif whole == "width":
        new[1]["width"] = widths(rng, 1.1)
    elif whole == "extra":
        new[1]["extra"] = fill(rng, "few", 500, "unit")
    elif whole == "lost":
        new.pop()
    for folder, jobs in (("new", new), ("old", old)):
        Path(folder).mkdir()
        for i, job in enumerate(jobs):
            kept = {name: h for name, h in job.items() if h is not None}
            write(f"{folder}/job{i}.root", kept)
    if whole == "cut":
        path = Path("new/job1.root")
        path.write_bytes(path.read_bytes()[:900])
    return {"a": stats.expon(), "dir/*": "expon()", "rare": spectrum}


def pythia_production(rng, count):
    paths = list(rng.permutation(JOBS))
    if rng.rand() < 0.5:
        paths[1] = pick(rng, CHANGED)
    for folder, start in (("new", 0), ("old", pick(rng, [0, count, count]))):
        Path(folder).mkdir()
        for i in range(count):
            shutil.copy(paths[start + i], f"{folder}/job{i}.root")
    return {"*phi": "flat", "*/kaon*": 0.12}


def mode_and_options(rng, modes, count):
    is_toy = rng.rand() < 0.8
    models = (toy_production if is_toy else pythia_production)(rng, count)
    reference = {"reference": "old/job0.root"}
    options = {
        "reference": reference,
        "folder": {"reference": "old"},
        "jobs": {},
        "models": {"models": models},
        "both": reference | {"models": models},
        "folder and models": {"reference": "old", "models": models},
        "sum": reference | {"sum": True},
        "sum of models": {"sum": True, "models": models},
        "identical": {"reference": "old", "identical": True},
    }[pick(rng, modes)]
    Path("c.toml").write_text(CONFIG)
    Path("total.toml").write_text('[histograms."[ar]*"]\ntotal = 2000\nflow = false')
    more = [
        *LENIENT,
        {"yields": True},
        {"yields": True},
        {"accept": ["a", "particle/*"]},
        {"accept": "*job1.root:*"},
        {"config": "c.toml"},
        {"config": "total.toml"},
        {"only": ["a", "dir/*", "event/*"]},
        {"ignore": "dir/*"},
        {"alpha": 0.2},
        {"max_bins": 100},
        {"title": "t", "label": "l", "reference_label": "r"},
    ]
    for _ in range(pick(rng, [0, 1, 2, 3])):
        options |= pick(rng, more)
    return options | {"values": "width", "plots": pick(rng, [0, 3])}


MODES = [
    "reference",
    "folder",
    "jobs",
    "jobs",
    "models",
    "both",
    "folder and models",
    "sum",
    "sum of models",
    "identical",
]


def call_check(rng):
    options = mode_and_options(rng, MODES, pick(rng, [2, 3, 4]))
    with ThreadPoolExecutor(2) as threads:
        return histgof.check("new", executor=pick(rng, [None, threads]), **options)


def call_stored(rng):
    """Check what real ROOT wrote: every class, containers, and files never closed."""
    for path in DATA.glob("*.root"):
        shutil.copy(path, ".")
    new, old = pick(
        rng,
        [
            ("numbers.root:new", "numbers.root:old"),
            ("classes-zlib.root", "classes-lz4.root"),
            ("unclosed.root", "unclosed_saved.root"),
            *((f"{x}.root", "copy.root") for x in ("containers", "points", "inputs")),
        ],
    )
    if old == "copy.root":
        shutil.copy(new, old)
    options = pick(rng, [{}, {"identical": True}, {"sum": True}, {"yields": True}])
    return histgof.check(new, reference=old, plots=0, **options)


def call_noise_of_jobs(rng):
    modes = ["jobs", "jobs", "jobs", "reference", "models", "sum"]
    return histgof.check("new", noise="jobs", **mode_and_options(rng, modes, 6))


def call_noise_of_reports(rng):
    options = mode_and_options(rng, MODES, 3)
    trusted = pick(rng, [{}, {"reference": "old/job0.root"}, {"test": "combined"}])
    histgof.check("old", values="width", **trusted).write_json("noise.json")
    return histgof.check("new", noise="noise.json", **options)


CALLS = {
    "histogram": (call_histogram, 120),
    "kind": (call_kind, 90),
    "check": (call_check, 150),
    "stored": (call_stored, 16),
}
NOISE_CALLS = {"jobs": (call_noise_of_jobs, 20), "reports": (call_noise_of_reports, 20)}


def of_result(found):
    keys = "statistic", "ndof", "pvalue", "significance", "method", "kind", "unmatched"
    sums = [checksum(found[x]) for x in ("observed", "expected", "pulls")]
    groups = zlib.crc32(json.dumps(found["groups"]).encode())
    parts = [x for pair in found["parts"].items() for x in pair]
    return [*(found[key] for key in keys), *sums, str(groups), *parts]


def of_row(row):
    assert set(ROW_KEYS.split()) <= row.keys()
    numbers = [*(row[key] for key in ROW_NUMBERS.split()), *row["parts"].values()]
    texts = [row[key] for key in ROW_TEXTS.split()]
    texts += [list(row["parts"]), [x is None for x in numbers]]
    return [
        f"{row['file']}:{row['name']} {row['status']}",
        row["pvalue"],
        checksum(numbers),
        f"{zlib.crc32(json.dumps(texts).encode()):x}",
    ]


def answer(kind, seed):
    """Return a flat list of what a call gave, without any wording."""
    if (result := called((CALLS | NOISE_CALLS)[kind][0], kind, seed)) is None:
        return ["refused"]
    found = result.to_dict()
    if isinstance(result, histgof.GofResult):
        return of_result(found)
    rows = sorted(found["histograms"], key=lambda x: (x["file"], x["name"]))
    head = [result.exit_code, *(x["file"] for x in found["unreadable"])]
    return head + [x for row in rows for x in of_row(row)]


if __name__ == "__main__":
    for path, calls in ((ANSWERS, CALLS), (NOISE_ANSWERS, NOISE_CALLS)):
        record(path, {kind: x[1] for kind, x in calls.items()}, answer)
