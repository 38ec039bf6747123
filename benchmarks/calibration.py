"""Run the calibration study, and write its tables and figure into docs/.

It needs ROOT, iminuit and the extra `plot`. All toys are seeded.
"""

from __future__ import annotations

import argparse
import collections
import functools
import os
from concurrent.futures import Executor, ProcessPoolExecutor

import numpy as np
from rich.progress import track

import page
from study import cases, points, productions, report
from study.defects import DEFECTS
from study.experiment import Batch, pvalues

_BATCH = 2000


def plan(toys: int) -> list[Batch]:
    """Split the study into batches. The peers are slow, and run in the first only."""
    tails = {case.name for case in cases.TAILS}
    work = [(name, toys * (20 if name in tails else 1), "") for name in cases.BY_NAME]
    work += [(x.name, toys // 5, defect) for x in cases.POWER for defect in DEFECTS]
    return [
        Batch(name, min(_BATCH, count - start), start, defect, peers=start == 0)
        for name, count, defect in work
        for start in range(0, count, _BATCH)
    ]


def histograms(executor: Executor, toys: int) -> None:
    """Study the default test and CHIWEI."""
    batches = plan(toys)
    parts = collections.defaultdict(list)
    done = track(executor.map(pvalues, batches), "Toys", total=len(batches))
    for found, batch in zip(done, batches, strict=True):
        parts[batch.case, batch.defect or "null"].append(found)
    runs = [(mode, seed) for mode in productions.MODES for seed in range(toys // 10)]
    least = executor.map(
        productions.least_adjusted_pvalue, *zip(*runs, strict=True), chunksize=20
    )
    failures = np.reshape(
        list(track(least, "Productions", total=len(runs))),
        (len(productions.MODES), -1),
    )
    results = {
        key: {
            tool: np.concatenate([x[tool] for x in found if tool in x])
            for tool in found[0]
        }
        for key, found in parts.items()
    }
    tables = report.tables(results) | {"productions": productions.table(failures)}
    page.fill(page.DOCS / "calibration.md", tables)
    report.figure(results).savefig(page.DOCS / "calibration.png", dpi=100)


def other_kinds(executor: Executor, toys: int) -> None:
    """Study profiles, efficiencies and values."""
    work = functools.partial(points.pvalues, toys=toys, peer_toys=toys // 10)
    done = track(executor.map(work, points.CASES), "Toys", total=len(points.CASES))
    page.fill(page.DOCS / "calibration-kinds.md", points.tables(list(done)))


_PARTS = {"histograms": histograms, "kinds": other_kinds}


def main() -> None:
    """Run the command line."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", help=f"some of {', '.join(_PARTS)}")
    parser.add_argument("--toys", type=int, default=10_000, help="for each case")
    parser.add_argument("--jobs", type=int, default=os.cpu_count())
    options = parser.parse_args()

    with ProcessPoolExecutor(options.jobs) as executor:
        for name in options.parts or _PARTS:
            _PARTS[name](executor, options.toys)


if __name__ == "__main__":
    main()
