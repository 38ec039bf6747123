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
    observed = sum(
        ((1 - x.share) ** 2 * x.sumw2 + x.share**2 * (x.total2 - x.sumw2)) / x.total**2
        for x in (a, b)
    )
    entries = [x.total**2 / x.total2 for x in (a, b)]
    common = (entries[0] * a.share + entries[1] * b.share) / sum(entries)
    # The weights in the region, relative to all, in the sample that has the larger ones.
    heavy = max(
        x.sumw2 / max(abs(x.sumw), math.sqrt(x.sumw2)) * x.total / x.total2
        if x.sumw2
        else 0.0
        for x in (a, b)
    )
    spread = abs(common) * (1 - common) ** 2 * heavy + common**2 * abs(1 - common)
    variance = max(observed, spread * (1 / entries[0] + 1 / entries[1]))
    # The tolerance holds for the region and for the whole, so twice for a share.
    beyond = max(abs(a.share - b.share) - tolerance * (abs(a.share) + abs(b.share)), 0)
    return (
        math.copysign(beyond, a.share - b.share) / math.sqrt(variance)
        if variance > 0
        else 0.0
    )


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
