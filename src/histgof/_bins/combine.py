"""Add histograms, as for a stack or for the files of a production."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from histgof._bins.binning import common_binning, rebin
from histgof._messages import Message
from histgof._records.axis import Axis
from histgof._records.histogram import Histogram
from histgof._typing import Floats


class Summands(NamedTuple):
    """A record as a stack of arrays that add up over files, flow bins included.

    `events` is the number of fills, if it is known. `powers` gives the power of the
    weights in each array.
    """

    kind: str
    axes: tuple[Axis, ...]
    arrays: Floats
    powers: tuple[int, ...]
    title: str = ""
    events: float | None = None
    warnings: tuple[Message, ...] = ()

    def scaled(self, factor: float) -> Summands:
        """Return the same events with their weights multiplied."""
        if factor == 1:
            return self
        factors = np.array([float(factor) ** power for power in self.powers])
        return self._replace(arrays=(self.arrays.T * factors).T)


def add(a: Histogram, b: Histogram) -> Histogram:
    """Return the sum. Plain counts take their own variances into a weighted sum."""
    axes, first, second = common_binning(a.axes, b.axes)

    def total(mine: Floats, theirs: Floats) -> Floats:
        return rebin(mine, first, axes) + rebin(theirs, second, axes)

    unknown = any(h.sumw2 is None and not is_counts(h) for h in (a, b))
    sumw2 = None
    if not unknown and not (a.sumw2 is None and b.sumw2 is None):
        sumw2 = total(a.variances, b.variances)
    return Histogram(
        axes,
        total(a.sumw, b.sumw),
        sumw2,
        a.remedy or b.remedy,
        was_weighted=unknown,
        entries=None
        if a.entries is None or b.entries is None
        else a.entries + b.entries,
        doubt=a.doubt or b.doubt,
        title=a.title,
    )


def is_counts(h: Histogram) -> bool:
    """Tell whether a histogram without Sumw2 may hold plain counts."""
    return not h.was_weighted and bool((h.sumw == np.abs(h.sumw).round()).all())
