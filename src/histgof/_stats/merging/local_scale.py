"""Estimate each bin's weight scale from the bins around it."""

from __future__ import annotations

import bisect
import functools
import itertools
from typing import NamedTuple

import numpy as np

from histgof._stats.cells import SLACK, TINY
from histgof._typing import Floats

# A window is a block of bins with its two neighbours.
_BLOCKS = 3
# Fewer filled bins can follow the model by chance.
_TREND_BINS = 8
# Weights that vary by less than this factor are handled well enough as noise.
_TREND_RANGE = 100
# A trend counts if it leaves at most this share of the variance of log(weight).
_TREND_RESIDUAL = 0.25
# The trend is a divisor, and is squared: this keeps the result finite.
_LEAST_TREND = 1e-100


class Surroundings:
    """The local scales of one or two histograms, which are multiplied by `units`.

    `weights` holds the typical weight in each bin, or 0.

    If the weights fall steeply with a `trend`, a plain window only sees its largest.
    So the trend is divided out, but just for bins with entries: in an empty one nothing
    shows that it still holds, and too large a scale is the safe error.
    """

    def __init__(self, sumw: Floats, sumw2: Floats, shape: Floats) -> None:
        self.units: Floats | None = None
        self._plain = _Windows(sumw, sumw2)
        self.weights = sumw2 / (self._plain.magnitude + TINY)
        self.trend = trend = _weight_trend(sumw, self.weights, shape)
        self._levelled = None
        if trend is not None and (sumw / trend).sum(axis=1).min() > 0:
            self._levelled = _Windows(sumw / trend, sumw2 / trend / trend)

    def scale(self, enough: float | Floats) -> Floats:
        """Return the scales from windows that hold `enough` effective entries."""
        scale = self._plain.scale(enough)
        if self._levelled is not None and self.trend is not None:
            following = np.maximum(
                self._levelled.scale(enough) * self.trend, self.weights
            )
            scale = np.where(self._plain.sumw2 > 0, np.minimum(scale, following), scale)
        return scale if self.units is None else scale * self.units


class _Windows:
    """Around each bin: the bin itself, then about 3, 6, 12, ... bins, then everything.

    They come from a pyramid of pairwise sums. That takes O(m) time, and unlike a
    running sum it keeps its digits on a spectrum that falls over many decades.
    """

    def __init__(self, sumw: Floats, sumw2: Floats) -> None:
        self.sumw, self.sumw2, self._absolute = sumw, sumw2, np.abs(sumw)
        self.magnitude = np.maximum(self._absolute, np.sqrt(sumw2))
        self._pyramid: _Pyramid | None = None

    def scale(self, enough: float | Floats) -> Floats:
        """Return V/W of the smallest window with enough effective entries.

        A wide window can drown a thinly sampled tail in the small weights of the bulk.
        So the scale is at least half the typical weight in each narrower window.
        """
        enough = enough * SLACK
        filled = self._absolute > np.sqrt(enough * self.sumw2)
        if np.count_nonzero(filled) == filled.size:
            return self.sumw2 / self._absolute
        if self._pyramid is None:
            self._pyramid = _build(self.sumw, self.sumw2, self.magnitude)
        entries, own, least, scale = self._pyramid
        inherits = entries <= enough
        value, inherit = np.where(inherits, least, own), inherits.astype(float)
        # Above the first level whose windows all have enough, nothing matters.
        levels = _levels(self.sumw.shape[1])
        wide = 1 + np.logical_or.reduce(inherits).tobytes().rfind(1)
        if (count := bisect.bisect_left(levels.starts, wide + 1)) < len(levels.spans):
            scale = value[:, levels.spans[count]]
        for span in reversed(levels.spans[:count]):
            scale = (
                scale.repeat(2, axis=1)[:, : span.stop - span.start] * inherit[:, span]
            )
            np.maximum(scale, value[:, span], out=scale)
        np.divide(self.sumw2, self._absolute, out=scale, where=filled)
        return scale


class _Levels(NamedTuple):
    """Where the levels of a pyramid lie in one row, with a gap between any two."""

    starts: list[int]
    spans: list[slice]


@functools.lru_cache(maxsize=256)
def _levels(size: int) -> _Levels:
    sizes = [size]
    while sizes[-1] > _BLOCKS:
        sizes.append((sizes[-1] + 1) // 2)
    starts = list(itertools.accumulate([0, *(x + 1 for x in sizes[:-1])]))
    return _Levels(
        starts, [slice(a, a + x) for a, x in zip(starts, sizes, strict=True)]
    )


class _Pyramid(NamedTuple):
    """Each window's effective entries, V/W and half its typical weight; and V/W of all."""

    entries: Floats
    own: Floats
    least: Floats
    overall: Floats


def _build(sumw: Floats, sumw2: Floats, magnitudes: Floats) -> _Pyramid:
    (rows, size), spans = sumw.shape, _levels(sumw.shape[1]).spans
    padded = np.zeros((3 * rows, spans[-1].stop + 2))
    blocks = padded[:, 1:]
    np.concatenate([sumw, sumw2, magnitudes], out=blocks[:, :size])
    for below, span in itertools.pairwise(spans):
        left, right = (
            blocks[:, below.start : below.stop : 2],
            blocks[:, below.start + 1 : below.stop + 1 : 2],
        )
        np.add(left, right, out=blocks[:, span])
    windows = padded[:, :-2] + padded[:, 1:-1] + padded[:, 2:]
    content, variance = np.abs(windows[:rows]), windows[rows : 2 * rows]
    top = blocks[:, spans[-1]].sum(axis=1, keepdims=True).repeat(2, axis=1)
    return _Pyramid(
        entries=content * (content / (variance + TINY)),
        own=variance / (content + TINY),
        least=variance / (2 * windows[2 * rows :] + TINY),
        overall=top[rows : 2 * rows] / top[:rows],
    )


def _weight_trend(sumw: Floats, weights: Floats, shape: Floats) -> Floats | None:
    """Return what to divide each histogram's weights by to level them, if anything.

    That is the `shape`, where it explains most of a wide variation from bin to bin.
    Such a variation would otherwise pass for noise, and call for huge groups.
    """
    small = weights * (weights < weights.max(axis=1, keepdims=True) / _TREND_RANGE)
    if sumw.shape[1] < _TREND_BINS or not np.count_nonzero(small):
        return None
    trend = None
    for row in small.any(axis=1).nonzero()[0]:
        weight = weights[row]
        # Against a reference, the other side judges: a lone weight is its own shape.
        level = shape if len(sumw) == 1 else sumw[1 - row]
        filled = ((weight > 0) & (level > 0)).nonzero()[0]
        if len(filled) < _TREND_BINS:
            continue
        y = np.log(weight[filled])
        if (y - np.log(level[filled])).var() < _TREND_RESIDUAL * y.var():
            trend = np.ones(sumw.shape) if trend is None else trend
            trend[row] = np.maximum(np.abs(shape) / shape.max(), _LEAST_TREND)
    return trend
