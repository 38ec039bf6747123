"""Recognize weights that follow the distribution, as when events are drawn flat."""

from __future__ import annotations

import numpy as np

from histgof._stats.scale import magnitude
from histgof._typing import Floats

_LEAST_BINS = 8
_LEAST_RANGE = 100


def weight_trend(sumw: Floats, sumw2: Floats, shape: Floats) -> Floats | None:
    """Return what to divide each histogram's weights by to level them, if anything.

    That is the `shape`, where it explains most of a wide variation from bin to bin.
    Such a variation would otherwise pass for noise, and call for huge groups.
    """
    trend = None
    for row, (w, v) in enumerate(zip(sumw, sumw2, strict=True)):
        # Against a reference, the other side judges: a lone weight is its own shape.
        level = shape if len(sumw) == 1 else sumw[1 - row]
        filled = ((v > 0) & (level > 0)).nonzero()[0]
        weight = v[filled] / magnitude(w[filled], v[filled])
        if len(filled) < _LEAST_BINS or weight.max() < _LEAST_RANGE * weight.min():
            continue
        y = np.log(weight)
        if (y - np.log(level[filled])).var() < 0.25 * y.var():
            trend = np.ones(sumw.shape) if trend is None else trend
            trend[row] = np.maximum(np.abs(shape) / shape.max(), 1e-100)
    return trend
