"""Recognize weights that nearly cancel, whose bins have many more fills than it seems."""

from __future__ import annotations

import numpy as np

from histgof._stats.cells import TINY, Cells
from histgof._stats.merging.join import join_until
from histgof._stats.merging.path import Grid, Path
from histgof._stats.merging.threshold import (
    BASE_THRESHOLD,
    threshold_for,
    typical_noise,
)
from histgof._typing import Floats, Ints

# In fewer filled bins, V can be smooth by chance.
_LEAST_BINS = 10
# Weights of one sign never give V more fills than W has effective entries. Where they
# leave few groups they give far fewer, so this factor is beyond the estimate's error.
_CANCELLING = 2.0
# The observed V of a group must be good to about a seventh, as of 50 equal weights.
_NOISE_OF_FILLS = 1.0
# A V that is smoother than this counts as a million fills a bin.
_LEAST_NOISE = 1e-6
# Noise gives a median of 0.45. An ideal histogram, which has none, stays under this.
_LEAST_SCATTER = 0.02


def join_by_fills(bins: Cells, wanted: Floats, grid: Grid, path: Path) -> Ints | None:
    """Return groups whose observed variance is precise, if any histogram's weights cancel.

    The fills are not stored, but V is the smoother from bin to bin the more there are.
    """
    variance, squares, cancels = np.zeros(len(bins.mu)), np.zeros(len(bins.mu)), False
    for sumw, sumw2, local, need in zip(
        bins.sumw, bins.sumw2, bins.local, wanted[:, 0], strict=True
    ):
        per_fill = _variance_per_fill(sumw, sumw2)
        if per_fill is None:
            own = np.maximum(sumw2, np.abs(bins.mu) * local)
            squares += own * local**2 * need / BASE_THRESHOLD
        else:
            own, cancels = sumw2, True
            squares += own * per_fill
        variance += own
    if not cancels:
        return None
    threshold = threshold_for(_NOISE_OF_FILLS, variance**2 / (squares + TINY))
    return join_until(variance, threshold * squares[None], grid, path)


def _variance_per_fill(sumw: Floats, sumw2: Floats) -> float | None:
    """Return the typical squared weight, if there are far more fills than entries."""
    filled = sumw2 > 0
    if np.count_nonzero(filled) < _LEAST_BINS:
        return None
    sumw, sumw2 = sumw[filled], sumw2[filled]
    unit = float(sumw2.mean())
    noise = typical_noise(np.log(sumw2), sumw2 / unit)
    per_fill = max(noise, _LEAST_NOISE) * unit
    entries = float((sumw**2 / sumw2).sum())
    return (
        per_fill
        if sumw2.sum() / per_fill > _CANCELLING * entries and _scatters(sumw, sumw2)
        else None
    )


def _scatters(sumw: Floats, sumw2: Floats) -> bool:
    """Tell whether W scatters as V says, unlike in an ideal histogram that is just smooth."""
    bends = 2 * sumw[1:-1] - sumw[:-2] - sumw[2:]
    return bool(np.median(bends**2 / (6 * sumw2[1:-1])) > _LEAST_SCATTER)
