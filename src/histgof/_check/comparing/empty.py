"""The test of an empty object against a filled one, which has no shape to compare."""

from __future__ import annotations

import math

from histgof import _kinds
from histgof._bins.align import align
from histgof._bins.entries import least_entries
from histgof._check.rows import Row
from histgof._options import Options
from histgof._records import Record
from histgof._stats import tails


def one_side_empty(
    row: Row, h: Record, other: Record, options: Options, size_ratio: float
) -> Row | None:
    """Give a row the chance that all entries fell on one side, unless there are none.

    A rare histogram may well be empty in a small file. So this takes the `size_ratio`
    of the file to its counterpart.
    """
    first, second = (_kinds.named(x.kind).entries(x) for x in (h, other))
    if first is None or second is None:
        return None
    *sides, _ = align(first, second, options)
    mine, theirs = (least_entries(side.sumw, side.sumw2) for side in sides)
    if bool(mine) == bool(theirs):
        return None
    log_tail = -mine * math.log1p(1 / size_ratio) - theirs * math.log1p(size_ratio)
    log_pvalue = min(math.log(2) + log_tail, 0.0)
    entries = f"{mine + theirs:.0f} effective entries"
    reason = f"It is empty, against {entries} in {row.against}."
    return row._but(
        reason=f"It has {entries}, but is empty in {row.against}." if mine else reason,
        pvalue=math.exp(log_pvalue),
        significance=tails.significance(log_pvalue),
        method="exact yield",
        yield_ratio=None if mine else 0.0,
    )
