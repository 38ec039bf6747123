"""Compare two samples by single numbers: the share that a region has, and the yield."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from histgof._stats import tails


class Split(NamedTuple):
    """A sample's sums of weights and of their squares, in a region and in all."""

    sumw: float
    sumw2: float
    total: float
    total2: float

    @property
    def share(self) -> float:
        """The region's part of the sum of weights."""
        return self.sumw / self.total


def difference_in_sigma(a: Split, b: Split, tolerance: float = 0.0) -> float:
    """Return the difference of two shares over its error. Both totals must be positive.

    The variance is the larger of the observed one, and the one that a common share would
    give. Either alone is far too small where one sample has next to no entries there.
    """
    p, q = a.share, b.share
    n, m = a.total**2 / a.total2, b.total**2 / b.total2
    common = (n * p + m * q) / (n + m)
    heavy = max(_relative_weight(a), _relative_weight(b))
    spread = abs(common) * (1 - common) ** 2 * heavy + common**2 * abs(1 - common)
    variance = max(_variance(a) + _variance(b), spread * (1 / n + 1 / m))
    # The tolerance holds for the region and for the whole, so twice for a share.
    beyond = max(abs(p - q) - tolerance * (abs(p) + abs(q)), 0)
    return math.copysign(beyond, p - q) / math.sqrt(variance) if variance > 0 else 0.0


def _variance(x: Split) -> float:
    """Return the observed variance of the share."""
    share = x.share
    return ((1 - share) ** 2 * x.sumw2 + share**2 * (x.total2 - x.sumw2)) / x.total**2


def _relative_weight(x: Split) -> float:
    """Return the weights in the region, relative to all."""
    if not x.sumw2:
        return 0.0
    return x.sumw2 / max(abs(x.sumw), math.sqrt(x.sumw2)) * x.total / x.total2


def yields_in_sigma(
    sumw: tuple[float, float], sumw2: tuple[float, float], tolerance: float
) -> float:
    """Return the difference of two sums of weights over its error, exactly for counts."""
    (a, b), (a2, b2) = sumw, sumw2
    beyond = max(abs(a - b) - tolerance * abs(b), 0)
    sigma = beyond / math.sqrt(a2 + b2) if beyond else 0.0
    if min(a, b) > 0 and sigma:
        scales = np.array([a2 / a, b2 / b])
        allowed = np.array([(a - math.copysign(beyond, a - b)) / b, 1])
        sigma = math.sqrt(
            tails.binomial_chi2(np.array(sumw) / scales, allowed / scales)
        )
    return math.copysign(sigma, a - b)
