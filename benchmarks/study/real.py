"""The learned noise on real files: sound ones, and copies with planted faults."""

from __future__ import annotations

import zlib
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple
from unittest import mock

import numpy as np

import histgof
from histgof._check.reading import scan
from study.experiment import SEED

VALUES = ["resmean*", "reswidth*", "pullmean*", "pullwidth*"]
_ENOUGH = 1000


def lower_efficiency(h: Any, name: str, rng: np.random.Generator, kept: float) -> Any:
    """Keep each passed entry of a well-filled efficiency above 50 % with a probability."""
    if h.kind != "efficiency" or h.passed.sumw.sum() < max(
        _ENOUGH, h.total.sumw.sum() / 2
    ):
        return None
    counts = rng.binomial(h.passed.sumw.astype(int), kept).astype(float)
    return replace(h, passed=replace(h.passed, sumw=counts, sumw2=None))


def widen(h: Any, name: str, rng: np.random.Generator, factor: float) -> Any:
    """Scale a resolution that has five filled bins."""
    if h.kind != "values" or "width_" not in name or np.count_nonzero(h.values) < 5:
        return None
    return replace(
        h,
        values=factor * h.values,
        below=factor**2 * h.below,
        above=factor**2 * h.above,
    )


def lose_upper_half(h: Any, name: str, rng: np.random.Generator, lost: float) -> Any:
    """Lose each entry above the median bin of a well-filled 1D histogram with a probability."""
    if h.kind != "histogram" or len(h.axes) > 1:
        return None
    running = h.sumw[1:-1].cumsum()
    if running[-1] < _ENOUGH or np.any(h.sumw % 1) or np.any(h.variances != h.sumw):
        return None
    counts, above = h.sumw.copy(), slice(running.searchsorted(running[-1] / 2) + 2, -1)
    counts[above] = rng.binomial(counts[above].astype(int), 1 - lost)
    return replace(h, sumw=counts, sumw2=counts)


# A fault is planted in every object that can carry it. Those in a run go by different objects.
RUNS: tuple[dict[str, tuple[Callable[..., Any], float]], ...] = (
    {
        "efficiency × 0.75": (lower_efficiency, 0.75),
        "50 % of the upper half lost": (lose_upper_half, 0.5),
    },
    {
        "efficiency × 0.9": (lower_efficiency, 0.9),
        "resolution × 1.2": (widen, 1.2),
        "20 % of the upper half lost": (lose_upper_half, 0.2),
    },
)


def acts(folder: Path, year: str, **options: Any) -> histgof.CheckReport:
    """Check one year's files."""
    return histgof.check(
        folder / year / "after",
        reference=folder / year / "before",
        values=VALUES,
        plots=0,
        **options,
    )


def planted(
    folder: Path, faults: dict[str, tuple[Callable[..., Any], float]], **options: Any
) -> dict[str, list[bool]]:
    """Return, for each fault, whether each tested object that carries it fails."""
    read, carrying = scan.scan, {}

    def spoilt(source: Any, *arguments: Any) -> Any:
        contents = read(source, *arguments)
        if "after" not in Path(source.path).parts:
            return contents
        found = dict(contents.found)
        for name, h in found.items():
            rng = np.random.default_rng([SEED, zlib.crc32(name.encode())])
            for fault, (plant, size) in faults.items():
                if hasattr(h, "axes") and (new := plant(h, name, rng, size)):
                    found[name], carrying[source.path, name] = new, fault
        return contents._replace(found=found)

    with mock.patch.object(scan, "scan", spoilt):
        rows = [
            x
            for x in acts(folder, "2025", **options).histograms
            if x.pvalue is not None
        ]
    return {
        fault: [
            x.status == "fail" for x in rows if carrying.get((x.file, x.name)) == fault
        ]
        for fault in faults
    }


class Jobs(NamedTuple):
    """So many jobs drawn from the `sound` ones, and perhaps a `changed` one beside them."""

    sound: tuple[Path, ...]
    count: int
    changed: Path | None = None
    test: str = "chi2"


def draw(jobs: Jobs, seed: int) -> tuple[bool, bool]:
    """Return whether a sound job fails, and whether the changed one does."""
    rng = np.random.default_rng([SEED, jobs.count, seed])
    files = [jobs.sound[i] for i in rng.permutation(len(jobs.sound))[: jobs.count]]
    files += [jobs.changed] if jobs.changed else []
    rows = histgof.check(files, noise="jobs", test=jobs.test, plots=0).histograms
    failed = {x.file for x in rows if x.status == "fail"}
    return bool(failed - {str(jobs.changed)}), str(jobs.changed) in failed
