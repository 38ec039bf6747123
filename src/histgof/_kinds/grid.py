"""Tell the statistics how a record's bins lie."""

from __future__ import annotations

import numpy as np

from histgof._options import Options
from histgof._records.axis import Axis, describe_bin, shape_of
from histgof._stats.merging.path import Grid
from histgof._typing import Bools


def grid_of(axes: tuple[Axis, ...], mask: Bools | None, options: Options) -> Grid:
    """Return the grid of the bins on `axes`."""
    categories = {
        number: x.ranks
        for number, x in enumerate(axes)
        if x.kind == "category" and not x.reach
    }
    mask = np.ones(shape_of(axes), bool) if mask is None else mask
    return Grid(
        mask, categories, lambda flat: describe_bin(axes, flat), options.clustering
    )
