"""The weight scale s = V/W, also where a bin holds too little to tell its own."""

from __future__ import annotations

import itertools

import numpy as np

from histgof._typing import Floats

# Whole counts sit exactly on thresholds. Rescaling or rounding must not move them off.
SLACK = 1 - 1e-6
TINY = 1e-300


def local_scale(
    sumw: Floats, sumw2: Floats, enough: float | Floats, trend: Floats | None
) -> Floats:
    """Estimate each bin's scale from its surroundings.

    If the weights fall steeply with a `trend`, a plain window only sees its largest.
    So the trend is divided out, but just for bins with entries: in an empty one nothing
    shows that it still holds, and too large a scale is the safe error.
    """
    plain = _window_scale(sumw, sumw2, enough)
    if trend is None:
        return plain
    relative = sumw / trend
    if relative.sum(axis=1).min() <= 0:
        return plain
    following = trend * _window_scale(relative, sumw2 / trend / trend, enough)
    following = np.maximum(following, sumw2 / (magnitude(sumw, sumw2) + TINY))
    return np.where(sumw2 > 0, np.minimum(plain, following), plain)


def _window_scale(sumw: Floats, sumw2: Floats, enough: float | Floats) -> Floats:
    """Return V/W of the smallest window around each bin with enough effective entries.

    The windows are the bin itself, then about 3, 6, 12, ... bins, then everything.
    They come from a pyramid of pairwise sums. That takes O(m) time, and unlike a
    running sum it keeps its digits on a spectrum that falls over many decades.

    A wide window can drown a thinly sampled tail in the small weights of the bulk. So
    the scale is at least half the typical weight in each narrower window.
    """
    enough = enough * SLACK
    content = np.abs(sumw)
    filled = content > np.sqrt(enough * sumw2)
    if filled.all():
        return sumw2 / content

    # Row by row, all levels of the pyramid lie in one array, with zeros between them.
    sizes = [sumw.shape[1]]
    while sizes[-1] > 3:
        sizes.append((sizes[-1] + 1) // 2)
    starts = list(itertools.accumulate((size + 1 for size in sizes), initial=1))
    blocks = np.zeros((3, len(sumw), starts[-1]))
    blocks[:, :, 1 : sizes[0] + 1] = sumw, sumw2, magnitude(sumw, sumw2)
    for below, start, size in zip(starts, starts[1:], sizes[1:], strict=False):
        pairs = blocks[:, :, below : below + 2 * size]
        np.add(pairs[..., ::2], pairs[..., 1::2], out=blocks[..., start : start + size])
    w, v, absolute = blocks[..., :-2] + blocks[..., 1:-1] + blocks[..., 2:]
    full = np.abs(w, out=w) > np.sqrt(enough * v)
    value = v / np.where(full, w, 2 * absolute + TINY)
    inherit = ~full

    scale: Floats = sumw2.sum(axis=1, keepdims=True) / sumw.sum(axis=1, keepdims=True)
    scale = scale.repeat(2, axis=1)
    for start, size in zip(starts[-2::-1], reversed(sizes), strict=True):
        level = slice(start - 1, start - 1 + size)
        wider = scale.repeat(2, axis=1)[:, :size]
        scale = np.maximum(value[:, level], wider * inherit[:, level])
    np.divide(sumw2, content, out=scale, where=filled)
    return scale


def magnitude(sumw: Floats, sumw2: Floats) -> Floats:
    """Return a lower bound on the sum of the weights' absolute values."""
    return np.maximum(np.abs(sumw), np.sqrt(sumw2))


def own_scale(sumw: Floats, sumw2: Floats, fallback: float | Floats) -> Floats:
    """Return V/W, or `fallback` where W <= 0."""
    scale = np.empty(sumw.shape)
    scale[...] = fallback
    return np.divide(sumw2, sumw, out=scale, where=sumw > 0)


def group_scale(
    sumw: Floats, sumw2: Floats, mu: Floats, local: Floats, *, capped: bool = True
) -> Floats:
    """Return the scale that a statistic uses: V/W, or the local one where that fails.

    V/W fails where W <= 0. It also fails just above 0, where weights of both signs
    cancel: it grows without bound there, and would hide any deficit. If `capped`, the
    variance mu * s is held to twice the larger of the observed V and the local one.
    """
    if (2 * sumw > np.abs(mu)).all():
        return sumw2 / sumw
    observed = np.divide(sumw2, mu, out=np.zeros(sumw.shape), where=mu > 0)
    larger = np.maximum(local, observed)
    scale = own_scale(sumw, sumw2, larger)
    return np.minimum(scale, 2 * larger) if capped else scale
