"""Whole processes of `histgof check`, beside a PyROOT loop and histcmp."""

from __future__ import annotations

import functools
import shutil
import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from study.peers import load_root
from timing import Work, megabytes, race, row, seconds

RNG = np.random.default_rng(1)
_ROUNDS = 5


def write_file(path: Path, histograms: int, bins: int = 100) -> str:
    """Write weighted histograms with ROOT, which are flat and falling by turns."""
    root = load_root()
    with root.TFile(str(path), "RECREATE") as file:
        for i in range(histograms):
            h, n = root.TH1D(f"h{i}", "", bins, 0, 10), 50 * bins
            x = RNG.exponential(1 + i % 3, n) if i % 2 else RNG.uniform(0, 10, n)
            h.FillN(n, x, RNG.lognormal(0, 0.5, n))
            file.WriteTObject(h)
    return str(path)


def run(*command: str) -> None:
    """Run a process, which must come to a verdict."""
    done = subprocess.run(command, capture_output=True, check=False)
    if done.returncode not in (0, 1) or not done.stdout or b"Traceback" in done.stderr:
        raise RuntimeError(done.stderr)


def histgof(*arguments: str) -> Work:
    """Return a run of the check."""
    return functools.partial(run, sys.executable, "-m", "histgof", "check", *arguments)


def with_root(*paths: str) -> Work:
    """Return a run of the PyROOT loop. The reference comes first."""
    script = Path(__file__).parents[1] / "root_check.py"
    return functools.partial(run, sys.executable, str(script), *paths)


def with_histcmp(reference: str, *paths: str) -> Work:
    """Return a run of histcmp for each file, with just its chi-square and no report."""
    config = Path(reference).with_name("histcmp.yml")
    config.write_text('checks: {"*": {Chi2Test: {threshold: 0.01}}}')
    program = str(Path(sys.executable).with_name("histcmp"))
    return lambda: [run(program, path, reference, "-c", str(config)) for path in paths]


def processes(folder: Path) -> tuple[list[list[str]], list[list[str]]]:
    """Return the rows beside the other tools, and those of the options."""
    small, large = (
        [write_file(folder / f"{name}{n}.root", n) for name in ("reference", "new")]
        for n in (2000, 10_000)
    )
    jobs = [write_file(folder / f"job{i}.root", 300) for i in range(41)]
    copy = str(shutil.copy(small[0], folder / "copy.root"))
    one, many, huge = (["--reference", *paths] for paths in (small, jobs, large))

    plain, root, identical, combined = race(
        histgof(*one),
        with_root(*small),
        histgof("--reference", small[0], copy, "--identical"),
        histgof(*one, "--test", "combined"),
        rounds=_ROUNDS,
    )
    forty, root_forty, among, noise, two = race(
        histgof(*many),
        with_root(*jobs),
        histgof(*jobs[1:]),
        histgof(*jobs[1:], "--noise", "jobs"),
        histgof(*many, "--jobs", "2"),
        rounds=_ROUNDS,
    )
    shared = race(histgof(*huge, "--jobs", "2"), histgof(*huge), rounds=_ROUNDS)
    histcmp, histcmp_forty = race(with_histcmp(*small), with_histcmp(*jobs), rounds=1)
    peers = [
        [*row("1 file of 2,000 and its reference", plain, root), seconds(histcmp)],
        [
            *row("40 files of 300 and their reference", forty, root_forty),
            seconds(histcmp_forty),
        ],
        [*row("`--identical` on 1 unchanged file of 2,000", identical, root), ""],
    ]
    return peers, [
        row("`--test combined`, 1 file of 2,000", combined, plain),
        row("no reference: the 40 files against each other", among, forty),
        row("the same with `--noise jobs`", noise, forty),
        row("`--jobs 2`, 40 files of 300", two, forty),
        row("`--jobs 2`, 1 file of 10,000", *shared),
    ]


def peak_memory(*arguments: str) -> float:
    """Return the peak resident memory of histgof check, on Linux."""
    code = (
        "import sys; from histgof._check.cli import main; main(sys.argv[1:]);"
        "print(open('/proc/self/status').read().split('VmHWM:')[1].split()[0])"
    )
    output = subprocess.check_output([sys.executable, "-c", code, "check", *arguments])
    return 1024 * float(output.split()[-1])


def memory(folder: Path) -> Iterator[list[str]]:
    """Compare the peak memory at 200 and at 20 files."""
    reference, *jobs = [
        write_file(folder / f"big{i}.root", 50, 2000) for i in range(201)
    ]
    for name, options in (
        ("against a reference", ["--reference", reference]),
        ("against each other", []),
        ("with `--noise jobs`", ["--noise", "jobs"]),
        ("summed", ["--reference", reference, "--sum"]),
    ):
        yield row(
            name,
            *(peak_memory(*jobs[:n], *options) for n in (200, 20)),
            megabytes,
        )
