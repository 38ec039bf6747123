"""Estimate each bin's weight scale from the bins around it."""

from __future__ import annotations

import itertools

import numpy as np

from histgof._stats.cells import SLACK, TINY, magnitude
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

    If the weights fall steeply with a `trend`, a plain window only sees its largest.
    So the trend is divided out, but just for bins with entries: in an empty one nothing
    shows that it still holds, and too large a scale is the safe error.
    """

    def __init__(self, sumw: Floats, sumw2: Floats, shape: Floats) -> None:
        self.units: Floats | None = None
        self.trend = trend = _weight_trend(sumw, sumw2, shape)
        self._plain = _Windows(sumw, sumw2)
        self._levelled = None
        if trend is not None and (sumw / trend).sum(axis=1).min() > 0:
            self._levelled = _Windows(sumw / trend, sumw2 / trend / trend)

    def scale(self, enough: float | Floats) -> Floats:
        """Return the scales from windows that hold `enough` effective entries."""
        scale = self._plain.scale(enough)
        if self._levelled is not None and self.trend is not None:
            sumw, sumw2 = self._plain.sumw, self._plain.sumw2
            own = sumw2 / (magnitude(sumw, sumw2) + TINY)
            following = np.maximum(self._levelled.scale(enough) * self.trend, own)
            scale = np.where(sumw2 > 0, np.minimum(scale, following), scale)
        return scale if self.units is None else scale * self.units


class _Windows:
    """Around each bin: the bin itself, then about 3, 6, 12, ... bins, then everything.

    They come from a pyramid of pairwise sums. That takes O(m) time, and unlike a
    running sum it keeps its digits on a spectrum that falls over many decades.
    """

    def __init__(self, sumw: Floats, sumw2: Floats) -> None:
        self.sumw, self.sumw2 = sumw, sumw2
        self._levels: list[tuple[slice, int]] = []

    def scale(self, enough: float | Floats) -> Floats:
        """Return V/W of the smallest window with enough effective entries.

        A wide window can drown a thinly sampled tail in the small weights of the bulk.
        So the scale is at least half the typical weight in each narrower window.
        """
        enough = enough * SLACK
        content = np.abs(self.sumw)
        filled = content > np.sqrt(enough * self.sumw2)
        if np.count_nonzero(filled) == filled.size:
            return self.sumw2 / content
        if not self._levels:
            self._build()
        inherit = (self._entries <= enough).astype(float)
        value = self._sumw2 / np.where(inherit, self._twice_absolute, self._content)
        scale = self._overall
        for level, size in self._levels:
            scale = scale.repeat(2, axis=1)[:, :size] * inherit[:, level]
            np.maximum(scale, value[:, level], out=scale)
        np.divide(self.sumw2, content, out=scale, where=filled)
        return scale

    def _build(self) -> None:
        """Lay all levels of the pyramid in one row, with zeros between them."""
        sumw, sumw2 = self.sumw, self.sumw2
        rows, size = sumw.shape
        sizes = [size]
        while sizes[-1] > _BLOCKS:
            sizes.append((sizes[-1] + 1) // 2)
        starts = list(itertools.accumulate([1, *(size + 1 for size in sizes)]))
        blocks = np.zeros((3 * rows, starts[-1]))
        np.concatenate(
            [sumw, sumw2, magnitude(sumw, sumw2)], out=blocks[:, 1 : size + 1]
        )
        for below, start, size in zip(starts, starts[1:], sizes[1:], strict=False):
            end = below + 2 * size
            out = blocks[:, start : start + size]
            np.add(blocks[:, below:end:2], blocks[:, below + 1 : end : 2], out=out)
        windows = blocks[:, :-2] + blocks[:, 1:-1] + blocks[:, 2:]
        self._content, self._sumw2 = np.abs(windows[:rows]), windows[rows : 2 * rows]
        self._twice_absolute = 2 * windows[2 * rows :] + TINY
        self._entries = self._content * (self._content / (self._sumw2 + TINY))
        top = blocks[:, starts[-2] :].sum(axis=1, keepdims=True).repeat(2, axis=1)
        self._overall: Floats = top[rows : 2 * rows] / top[:rows]
        pairs = zip(starts[-2::-1], reversed(sizes), strict=True)
        self._levels = [
            (slice(start - 1, start - 1 + size), size) for start, size in pairs
        ]


def _weight_trend(sumw: Floats, sumw2: Floats, shape: Floats) -> Floats | None:
    """Return what to divide each histogram's weights by to level them, if anything.

    That is the `shape`, where it explains most of a wide variation from bin to bin.
    Such a variation would otherwise pass for noise, and call for huge groups.
    """
    if sumw.shape[1] < _TREND_BINS:
        return None
    weights = sumw2 / (magnitude(sumw, sumw2) + TINY)
    trend = None
    for row in range(len(sumw)):
        weight = weights[row]
        if not np.count_nonzero(weight * (weight < weight.max() / _TREND_RANGE)):
            continue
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
