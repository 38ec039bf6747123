"""Bins along a path, and their sums by group."""

from __future__ import annotations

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
        if len(group) == group[-1] + 1 and (group[1:] > group[:-1]).all():
            return self
        share = np.abs(self.mu) + TINY / self.local.min(initial=1.0)
        local = add_up(group, share * self.local) / np.bincount(group, share)
        sumw, sumw2 = add_up(group, self.sumw), add_up(group, self.sumw2)
        return Cells(sumw, sumw2, np.bincount(group, self.mu), local)


def add_up(group: Ints, rows: Floats) -> Floats:
    """Sum each row by group."""
    if len(rows) == 1:
        return np.bincount(group, rows[0])[None]
    return np.array([np.bincount(group, row) for row in rows])


def number_runs(starts: Ints, size: int) -> Ints:
    """Return, for each of `size` positions, the number of the run it lies in."""
    if len(starts) == size:
        return starts
    number = np.zeros(size, np.intp)
    number[starts[1:]] = 1
    return number.cumsum()
