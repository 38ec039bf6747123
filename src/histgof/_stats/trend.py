"""Recognize weights that follow the distribution, as when events are drawn flat."""

from __future__ import annotations

import numpy as np

from histgof._stats.scale import TINY, magnitude
from histgof._typing import Floats

_LEAST_BINS = 8
_LEAST_RANGE = 100


def weight_trend(sumw: Floats, sumw2: Floats, shape: Floats) -> Floats | None:
    """Return what to divide each histogram's weights by to level them, if anything.

    That is the `shape`, where it explains most of a wide variation from bin to bin.
    Such a variation would otherwise pass for noise, and call for huge groups.
    """
    if sumw.shape[1] < _LEAST_BINS:
        return None
    weights = sumw2 / (magnitude(sumw, sumw2) + TINY)
    trend = None
    for row in range(len(sumw)):
        weight = weights[row]
        if not np.count_nonzero(weight * (weight < weight.max() / _LEAST_RANGE)):
            continue
        # Against a reference, the other side judges: a lone weight is its own shape.
        level = shape if len(sumw) == 1 else sumw[1 - row]
        filled = ((weight > 0) & (level > 0)).nonzero()[0]
        if len(filled) < _LEAST_BINS:
            continue
        y = np.log(weight[filled])
        if (y - np.log(level[filled])).var() < 0.25 * y.var():
            trend = np.ones(sumw.shape) if trend is None else trend
            trend[row] = np.maximum(np.abs(shape) / shape.max(), 1e-100)
    return trend
