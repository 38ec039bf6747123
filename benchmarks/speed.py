"""Measure speed and memory as ratios, and write the tables into docs/performance.md.

It needs ROOT, as the peer and to write the files. Run it on an idle machine.
"""

from __future__ import annotations

import functools
import itertools
import statistics
import subprocess
import sys
import tempfile
import time
import tracemalloc
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import hist
import numpy as np
import uproot
from scipy import integrate, stats

import page
from histgof import check, gof
from histgof._bins.select import Contents
from histgof._models import density
from histgof._records.axis import Axis
from study.peers import load_root

Work = Callable[[], Any]
RNG = np.random.default_rng(1)


def race(*works: Work, calls: int = 1, rounds: int = 5) -> list[float]:
    """Return each work's median seconds per call. They take turns, to share any drift."""
    times: list[list[float]] = [[] for _ in works]
    for _ in range(rounds):
        for work, taken in zip(works, times, strict=True):
            start = time.perf_counter()
            for _ in range(calls):
                work()
            taken.append((time.perf_counter() - start) / calls)
    return list(map(statistics.median, times))


def seconds(value: float) -> str:
    """Format a time."""
    factor, unit = (
        (1, "s") if value >= 1 else (1e3, "ms") if value >= 1e-3 else (1e6, "µs")
    )
    return f"{value * factor:.3g} {unit}"


def row(
    name: str,
    ours: float,
    other: float,
    most: float | None = None,
    show: Callable[[float], str] = seconds,
) -> list[str]:
    """Return a line of a table, with its target if it has one."""
    line = [name, show(ours), show(other), f"{ours / other:.3g}"]
    if most is not None:
        line.append(f"≤ {most:.3g}" + ("" if ours / other <= most else ", **missed**"))
    print(*line, sep=" | ", flush=True)
    return line


def megabytes(value: float) -> str:
    """Format a size."""
    return f"{value / 1e6:.0f} MB"


def filled(x: Any) -> hist.Hist:
    """Return 100 bins on [0, 10] with log-normal weights."""
    return (
        hist.Hist.new.Reg(100, 0, 10)
        .Weight()
        .fill(x, weight=RNG.lognormal(0, 0.5, len(x)))
    )


def lineshape(x: Any) -> Any:
    """Return a smooth density: a peak on a falling background."""
    return np.exp(-x / 8) + 0.5 * np.exp(-0.5 * (x - 5) ** 2)


def lineshape_events() -> hist.Hist:
    """Return a well-filled histogram of `lineshape`."""
    x = RNG.uniform(0, 10, 250_000)
    return filled(x[RNG.uniform(0, 1.1, len(x)) < lineshape(x)])


def single_calls() -> Iterator[list[str]]:
    """Time gof on 100 bins."""
    full, sparse = lineshape_events(), filled(RNG.exponential(size=5000))
    centers, edges = full.axes[0].centers, full.axes[0].edges
    model, tail, counts = lineshape(centers), np.exp(-centers), RNG.poisson(1000, 100)
    expected = np.full(100, counts.mean())
    ours, merging, scipy = race(
        lambda: gof(full, model),
        lambda: gof(sparse, tail),
        lambda: stats.chisquare(counts, expected),
        calls=100,
        rounds=31,
    )
    yield row(
        "`gof(hist, array)`, 100 well-filled bins, against `scipy.stats.chisquare`",
        ours,
        scipy,
        1,
    )
    yield row("the same with sparse tails to merge", merging, scipy, 3)

    for name, f in (
        ("a peak on a background", lineshape),
        ("`scipy.stats.norm(5, 30).pdf`", stats.norm(5, 30).pdf),
        ("a bare `numpy.cosh`", np.cosh),
    ):
        h = full if f is lineshape else filled(RNG.uniform(0, 10, 100_000))
        if f is not lineshape:
            h.view().value *= f(centers)
            h.view().variance *= f(centers) ** 2

        def quad(f: Any = f) -> list[float]:
            pairs = itertools.pairwise(edges)
            return [integrate.quad(f, a, b, epsabs=0, epsrel=1e-8)[0] for a, b in pairs]

        tested = Contents((Axis("continuous", edges),), h.values(), h.variances())
        alone = functools.partial(density.evaluate, f, (), tested, None)
        np.testing.assert_allclose(alone()[0], quad(), rtol=1e-8)
        whole, integration, theirs = race(
            functools.partial(gof, h, f), alone, quad, calls=5, rounds=21
        )
        yield row(
            f"integrating {name}, against `quad` bin by bin", integration, theirs, 0.1
        )
        yield row("all of `gof` with it, against the same", whole, theirs, 0.1)


def many_bins() -> Iterator[list[str]]:
    """Compare a million sparse bins with 100,000."""
    for name, shapes in (
        ("1D", [(10**6,), (10**5,)]),
        ("2D", [(1000, 1000), (316, 316)]),
    ):
        works = []
        for shape in shapes:
            h = hist.Hist(
                *(hist.axis.Regular(n, -4, 4) for n in shape), storage="weight"
            )
            x = RNG.normal(size=(len(shape), np.prod(shape) // 2))
            h.fill(*x, weight=RNG.lognormal(0, 0.3, x.shape[1]))
            model = np.exp(-sum(x**2 for x in h.axes.centers) / 2)
            works.append(functools.partial(gof, h, model))
        yield row(f"10⁶ bins against 10⁵, {name}: time", *race(*works, rounds=9), 15)
        yield row(
            f"10⁶ bins against 10⁵, {name}: memory",
            *map(allocated, works),
            15,
            megabytes,
        )


def allocated(work: Work) -> float:
    """Return the most bytes that some work holds at a time."""
    tracemalloc.start()
    work()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


def write_file(path: Path, histograms: int, bins: int = 100) -> str:
    """Write weighted falling spectra with ROOT."""
    root = load_root()
    with root.TFile(str(path), "RECREATE") as file:
        for i in range(histograms):
            h, n = root.TH1D(f"h{i}", "", bins, 0, 10), 50 * bins
            h.FillN(n, RNG.exponential(1 + i % 4, n), RNG.lognormal(0, 0.5, n))
            file.WriteTObject(h)
    return str(path)


def run(*arguments: str) -> None:
    """Run Python as a process of its own."""
    done = subprocess.run(
        [sys.executable, *arguments], capture_output=True, check=False
    )
    if done.returncode not in (0, 1) or not done.stdout:
        raise RuntimeError(done.stderr)


def peak_memory(*arguments: str) -> float:
    """Return the peak resident memory of histgof check, on Linux."""
    code = (
        "import sys; from histgof._check.cli import main; main(sys.argv[1:]);"
        "print(open('/proc/self/status').read().split('VmHWM:')[1].split()[0])"
    )
    output = subprocess.check_output([sys.executable, "-c", code, "check", *arguments])
    return 1024 * float(output.split()[-1])


def files(folder: Path) -> tuple[list[list[str]], list[list[str]]]:
    """Time the check. Return the rows with targets, and those beside ROOT."""
    pair = [write_file(folder / f"{name}.root", 2000) for name in ("ref", "prod")]
    jobs = [write_file(folder / f"job{i}.root", 300) for i in range(41)]

    def bare_read() -> None:
        for path in pair:
            with uproot.open(path) as file:
                for name in file:
                    file[name]

    def command(paths: list[str], *options: str) -> Work:
        return lambda: run("-m", "histgof", "check", "--reference", *paths, *options)

    def with_root(paths: list[str]) -> Work:
        return lambda: run(str(Path(__file__).with_name("root_check.py")), *paths)

    times = race(lambda: check(pair[1], reference=pair[0]), bare_read)
    targets = [
        row(
            "`check` of 2,000 histograms against a reference, against uproot's read of both files",
            *times,
            2,
        )
    ]
    two, one, root = race(
        command(jobs, "--jobs", "2"), command(jobs), with_root(jobs), rounds=3
    )
    targets.append(
        row("`--jobs 2` against one job, 40 files of 300 histograms", two, one, 1 / 1.6)
    )
    return targets, [
        row(
            "a process over 1 file of 2,000 histograms and its reference",
            *race(command(pair), with_root(pair), rounds=3),
        ),
        row("a process over 40 files of 300 histograms and their reference", one, root),
    ]


def memory(folder: Path) -> Iterator[list[str]]:
    """Compare the peak memory at 200 and at 20 files."""
    reference, *jobs = [
        write_file(folder / f"big{i}.root", 50, 2000) for i in range(201)
    ]
    for name, options in (
        ("against a reference", ["--reference", reference]),
        ("against each other", []),
        ("summed", ["--reference", reference, "--sum"]),
    ):
        yield row(
            name,
            *(peak_memory(*jobs[:n], *options) for n in (200, 20)),
            None,
            megabytes,
        )


def root_calls() -> Iterator[list[str]]:
    """Time single calls beside ROOT's."""
    root, pair, twins = load_root(), [lineshape_events() for _ in range(2)], []
    for h in pair:
        twins.append(root.TH1D("", "", 100, 0, 10))
        twins[-1].SetContent(h.values(flow=True).copy())
        twins[-1].SetError(np.sqrt(h.variances(flow=True)))
    function = root.TF1("f", "1500 * (exp(-x/8) + 0.5 * exp(-0.5 * (x-5)^2))", 0, 10)
    times = race(
        lambda: gof(pair[0], lineshape),
        lambda: twins[0].Chisquare(function, "I"),
        calls=100,
        rounds=15,
    )
    yield row('100 bins and a function: `Chisquare(f, "I")`', *times)
    times = race(
        lambda: gof(*pair),
        lambda: twins[0].Chi2Test(twins[1], "WW"),
        calls=100,
        rounds=15,
    )
    yield row('100 bins and a reference: `Chi2Test(h, "WW")`', *times)


def main() -> None:
    """Measure everything."""
    targets, peers = [*single_calls(), *many_bins()], list(root_calls())
    with tempfile.TemporaryDirectory() as folder:
        more_targets, more_peers = files(Path(folder))
        sizes = list(memory(Path(folder)))
    parts = {
        "targets": page.table(
            ["work", "time or size", "compared with", "ratio", "target"],
            targets + more_targets,
        ),
        "root": page.table(["work", "histgof", "ROOT", "ratio"], peers + more_peers),
        "memory": page.table(
            ["files checked", "200 files", "20 files", "ratio"], sizes
        ),
        "environment": page.environment("numpy", "scipy", "hist", "uproot", "root"),
    }
    page.fill(page.DOCS / "performance.md", parts)


if __name__ == "__main__":
    main()
