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
        filled = ((v > 0) & (shape > 0)).nonzero()[0]
        weight = v[filled] / magnitude(w[filled], v[filled])
        if len(filled) < _LEAST_BINS or weight.max() < _LEAST_RANGE * weight.min():
            continue
        level = shape[filled] / shape.max()
        if np.log(weight / level).var() < 0.25 * np.log(weight).var():
            trend = np.ones(sumw.shape) if trend is None else trend
            trend[row] = np.maximum(np.abs(shape) / shape.max(), 1e-100)
    return trend
