"""Bring a record and its reference onto their common bins."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from histgof._bins.binning import Maps, common_binning, rebin
from histgof._bins.select import Contents, select, tested_axes
from histgof._errors import HistgofError
from histgof._options import Options
from histgof._records import Record
from histgof._records.axis import Axis, Finder
from histgof._records.histogram import Histogram
from histgof._typing import Bools, Floats


class Layout(NamedTuple):
    """How one side's tested bins, on its own `axes` and under its own `mask`, add up."""

    axes: tuple[Axis, ...]
    mask: Bools | None
    maps: Maps | None
    role: str


class Alignment(NamedTuple):
    """The common bins, the mask on them, and each side's way there."""

    axes: tuple[Axis, ...]
    mask: Bools | None
    sides: tuple[Layout, ...]


def alignment(h: Record, reference: Record | None, options: Options) -> Alignment:
    """Find the bins to test.

    The mask is given on the first record's bins. A common bin is tested only if all its
    parts are.
    """
    mine = tested_axes(h, flow=options.flow)
    mask = options.mask_for(mine)
    if reference is None:
        return Alignment(mine, mask, (Layout(mine, mask, None, h.kind),))
    theirs = tested_axes(reference, flow=options.flow)
    axes, first, second = common_binning(mine, theirs)
    if mask is not None:
        mask = rebin(np.where(mask, 0.0, 1.0), first, axes) == 0
    sides = tuple(
        Layout(
            own,
            mask if mask is None or maps is None else mask[np.ix_(*maps)],
            maps,
            role,
        )
        for own, maps, role in ((mine, first, h.kind), (theirs, second, "reference"))
    )
    return Alignment(axes, mask, sides)


def align(
    h: Histogram, reference: Histogram, options: Options
) -> tuple[Contents, Contents, Bools | None]:
    """Return both histograms and the mask, on their common bins."""
    axes, mask, layouts = alignment(h, reference, options)
    sides = []
    for source, layout in zip((h, reference), layouts, strict=True):
        # Vouching is for the side that needs it. It only contradicts if neither does.
        needless = source is h and reference.sumw2 is not None
        vouched = options.unweighted and (source.sumw2 is None or needless)
        _, sumw, sumw2, warnings = select(
            source,
            layout.axes,
            layout.mask,
            density=options.density,
            unweighted=vouched,
            role=layout.role,
        )
        sumw, sumw2 = rebin(sumw, layout.maps, axes), rebin(sumw2, layout.maps, axes)
        sides.append(Contents(axes, sumw, sumw2, warnings))
    return sides[0], sides[1], mask


def pick(array: Floats, h: Record, layout: Layout, what: str) -> Floats:
    """Return the tested bins of any of a record's arrays, which must be finite there."""
    if layout.axes is not h.axes:
        array = array[tuple(axis.inner for axis in h.axes)]
    if layout.mask is not None:
        array = np.where(layout.mask, array, 0)
    if (wrong := ~np.isfinite(array)).any():
        where = Finder(layout.axes, layout.role).first(wrong, array)
        raise HistgofError(
            f"The {layout.role} has a non-finite {what}: {where}. Look for a NaN or an "
            "infinity among what was filled, or leave the bin out with mask."
        )
    return array
