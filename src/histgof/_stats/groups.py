"""Bins along a path, and their sums by group."""

from __future__ import annotations

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from histgof._stats.scale import TINY
from histgof._typing import Floats, Ints


class Cells(NamedTuple):
    """Bins, or groups of bins. A reference is scaled to the sample's yield.

    `mu` is a first estimate of the expected content, and `local` is the weight scale
    that the surroundings suggest.
    """

    sumw: Floats
    sumw2: Floats
    mu: Floats
    local: Floats

    def grouped(self, group: Ints) -> Cells:
        """Add up the cells with the same group number."""
        if len(group) == group[-1] + 1 and not np.count_nonzero(
            group[1:] <= group[:-1]
        ):
            return self
        share = np.abs(self.mu) + TINY / self.local.min(initial=1.0)
        rows = len(self.sumw)
        sums = add_up(
            group, [self.mu, share, *self.sumw, *self.sumw2, *(share * self.local)]
        )
        sumw, sumw2, local = sums[2:].reshape(3, rows, -1)
        return Cells(sumw, sumw2, sums[0], local / sums[1])


def add_up(group: Ints, rows: Iterable[Floats]) -> Floats:
    """Sum each row by group."""
    return np.array([np.bincount(group, row) for row in rows])


def number_runs(starts: Ints, size: int) -> Ints:
    """Return, for each of `size` positions, the number of the run it lies in."""
    if len(starts) == size:
        return starts
    number = np.zeros(size, np.intp)
    number[starts[1:]] = 1
    return number.cumsum()
