"""Compare the share that a region has of two samples."""

from __future__ import annotations

import math
from typing import NamedTuple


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


def difference_in_sigma(a: Split, b: Split) -> float:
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
    return (a.share - b.share) / math.sqrt(variance) if variance > 0 else 0.0
