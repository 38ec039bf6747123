"""Bring a histogram and its reference onto their common bins."""

from __future__ import annotations

import numpy as np

from histgof._bins.binning import common_binning, rebin
from histgof._bins.select import Contents, select, tested_axes
from histgof._options import Options
from histgof._records.axis import shape_of
from histgof._records.histogram import Histogram
from histgof._typing import Bools


def align(
    h: Histogram,
    reference: Histogram,
    options: Options,
) -> tuple[Contents, Contents, Bools | None]:
    """Return both histograms and the mask, on their common bins.

    The mask is given on the histogram's bins. A common bin is tested only if all its parts are.
    """
    axes, theirs = (tested_axes(x, flow=options.flow) for x in (h, reference))
    mask = options.mask_for(shape_of(axes))
    common = common_binning(axes, theirs)
    if mask is not None:
        mask = rebin(np.where(mask, 0.0, 1.0), common.first, common.axes) == 0

    sides = []
    for source, own_axes, maps, role in (
        (h, axes, common.first, "histogram"),
        (reference, theirs, common.second, "reference"),
    ):
        own_mask = mask if mask is None or maps is None else mask[np.ix_(*maps)]
        # Vouching is for the side that needs it. It only contradicts if neither does.
        needless = source is h and reference.sumw2 is not None
        vouched = options.unweighted and (source.sumw2 is None or needless)
        _, sumw, sumw2, warnings = select(
            source,
            own_axes,
            own_mask,
            density=options.density,
            unweighted=vouched,
            role=role,
        )
        sumw, sumw2 = rebin(sumw, maps, common.axes), rebin(sumw2, maps, common.axes)
        sides.append(Contents(common.axes, sumw, sumw2, warnings))
    return sides[0], sides[1], mask
