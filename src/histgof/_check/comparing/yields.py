"""Compare yields: with the counterpart's, or with those of the rest of the file."""

from __future__ import annotations

import math

import numpy as np

from histgof._bins.align import align
from histgof._check.comparing.finding import YIELD, Gap
from histgof._check.rows import Row
from histgof._options import Options
from histgof._records.histogram import Histogram
from histgof._stats.shares import yields_in_sigma

# It takes this many histograms to tell what is usual in a file.
_LEAST_ROWS = 3
# A ratio is far from the rest at 6 errors, 6 times the rest's median distance, and 15 %.
# Entries that come in clusters scatter by a few per cent, far beyond their errors.
_FAR_SIGMAS, _FAR_SHARE = 6.0, 0.15


def compare_yields(
    h: Histogram, other: Histogram, label: str, options: Options
) -> Gap | None:
    """Compare the sums of weights in the tested bins."""
    *sides, _ = align(h, other, options)
    (a, a2), (b, b2) = ((float(x.sumw.sum()), float(x.sumw2.sum())) for x in sides)
    if not (a2 and b2):
        return None
    sigma = yields_in_sigma((a, b), (a2, b2), options.tolerance)
    text = f"Its yield is {a:.6g}, against {b:.6g} in {label}"
    return Gap(YIELD, sigma, text, math.sqrt(a2 + b2) / max(abs(a), abs(b), 1e-300))


def warn_of_odd_yields(rows: list[Row]) -> None:
    """Give a warning to the rows whose yield ratio is far from that of their file's others."""
    files: dict[str, list[int]] = {}
    for i, row in enumerate(rows):
        if row._yield_error and (row.yield_ratio or 0) > 0:
            files.setdefault(row.file, []).append(i)
    for own in files.values():
        if len(own) < _LEAST_ROWS:
            continue
        logs = np.log([rows[i].yield_ratio or 0 for i in own])
        usual = float(np.median(logs))
        distance = np.abs(logs - usual)
        errors = np.array(
            [rows[i]._yield_error * (rows[i].noise or 1) ** 0.5 for i in own]
        )
        errors = np.maximum(np.hypot(errors, np.median(errors)), np.median(distance))
        for i in np.array(own)[distance > np.maximum(_FAR_SIGMAS * errors, _FAR_SHARE)]:
            warning = (
                f"Its yield ratio is {rows[i].yield_ratio:.3g}, where the rest of the file "
                f"has {math.exp(usual):.3g}. Only its shape was tested; --yields tests that too."
            )
            rows[i] = rows[i]._but(warnings=(*rows[i].warnings, warning))
