"""The weight scale s = V/W of a bin or a group."""

from __future__ import annotations

import numpy as np

from histgof._typing import Floats

# Whole counts sit exactly on thresholds. Rescaling or rounding must not move them off.
SLACK = 1 - 1e-6
TINY = 1e-300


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
    if not np.count_nonzero(2 * sumw <= np.abs(mu)):
        return sumw2 / sumw
    observed = np.divide(sumw2, mu, out=np.zeros(sumw.shape), where=mu > 0)
    larger = np.maximum(local, observed)
    scale = own_scale(sumw, sumw2, larger)
    return np.minimum(scale, 2 * larger) if capped else scale
