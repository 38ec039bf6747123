"""The order in which bins are visited, which turns any merging into a 1D problem."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from histgof._stats.curve import space_filling_order
from histgof._typing import Bools, Floats, Ints


@dataclass(frozen=True)
class Grid:
    """How the bins lie.

    `mask` is True for the bins to test. `categories` maps each axis that has no
    natural order to the rank of its labels, which breaks ties. `describe` names a
    bin, given its flat index.
    """

    mask: Bools
    categories: dict[int, Ints]
    describe: Callable[[int], str]

    @property
    def is_line(self) -> bool:
        """Whether the bins' own order is the order of the path."""
        return self.mask.ndim == 1 and not self.categories


@dataclass(frozen=True)
class Path:
    """Flat indices of bins, neighbours next to each other.

    `walls` holds the positions, 0 among them, before which a group should end: the
    path has just crossed masked bins, or moved on to another category.
    """

    bins: Ints
    walls: Ints


def find_path(grid: Grid, size: Floats) -> Path:
    """Order the bins. Categories go by `size`, so the sparse ones come together."""
    mask = grid.mask
    index = np.arange(mask.size)
    if grid.is_line and np.count_nonzero(mask) == mask.size:
        return Path(index, np.zeros(1, np.intp))

    cells = index.reshape(mask.shape)
    for axis, rank in grid.categories.items():
        cells = cells.take(np.argsort(rank), axis=axis)
    count = len(grid.categories)
    cells = np.moveaxis(cells, sorted(grid.categories), range(count))
    box = cells.shape[count:]
    rows = cells.reshape(-1, math.prod(box))
    if len(box) > 1:
        rows = rows[:, space_filling_order(box)]
    if count:
        totals = size[rows].sum(axis=1)
        # Single precision, so that rounding cannot reorder equal categories.
        shares = (totals / np.abs(size).max()).astype(np.float32)
        rows = rows[np.argsort(shares, kind="stable")]

    order = rows.ravel()
    tested = mask.ravel()[order]
    breaks = np.zeros(order.size, bool)
    if box:
        breaks |= ~tested
        breaks[:: rows.shape[1]] = True
    stretch = np.cumsum(breaks)[tested]
    return Path(order[tested], np.flatnonzero(np.diff(stretch, prepend=-1)))
