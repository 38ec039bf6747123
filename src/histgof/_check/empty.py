"""The test of an empty histogram against a filled one, which has no shape to compare."""

from __future__ import annotations

import math
from dataclasses import replace

from histgof._check.baseline import Counterpart
from histgof._check.rows import Row
from histgof._models.reference import align
from histgof._options import Options
from histgof._sources.entries import least_entries
from histgof._sources.record import Histogram, shape_of
from histgof._sources.select import tested_axes
from histgof._stats import tails


def one_side_empty(
    row: Row, h: Histogram, other: Counterpart, options: Options, size_ratio: float
) -> Row:
    """Give a row the chance that all entries fell on one side, unless there are none.

    A rare histogram may well be empty in a small file. So this takes the `size_ratio`
    of the file to its counterpart.
    """
    axes = tested_axes(h, flow=options.flow)
    mask = options.mask_for(shape_of(axes))
    *sides, _ = align(h, axes, other.histogram, mask, options)
    mine, theirs = (least_entries(side.sumw, side.sumw2) for side in sides)
    if not (mine or theirs):
        return row
    log_tail = -mine * math.log1p(1 / size_ratio) - theirs * math.log1p(size_ratio)
    log_pvalue = min(math.log(2) + log_tail, 0.0)
    entries = f"{mine + theirs:.0f} effective entries"
    reason = f"It is empty, against {entries} in {other.label}."
    return replace(
        row,
        status="pass",
        reason=f"It has {entries}, but is empty in {other.label}." if mine else reason,
        pvalue=math.exp(log_pvalue),
        significance=tails.significance(log_pvalue),
        method="exact yield",
        against=other.label,
        yield_ratio=None if mine else 0.0,
    )


def size_of(h: Histogram) -> float:
    """Return the effective entries, without flow."""
    inner = tuple(axis.inner for axis in h.axes)
    return least_entries(h.sumw[inner], h.variances[inner])
