"""The pieces of one axis that a density is integrated or summed over."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from histgof._records.axis import Axis
from histgof._typing import Bools, Floats, Ints

# An infinite bin is cut into pieces that grow geometrically, out to about 1e100 widths.
_FINE = np.concatenate(
    [[0], np.expm1(np.linspace(0, 12, 49)[1:]), np.geomspace(1e6, 1e100, 48)]
)
_COARSE = np.concatenate([[0], np.geomspace(1, 4**8, 9), [1e6, 1e8, 1e12, 1e16, 1e20]])
_INTEGER_TAIL = 4096, 256


class Segments(NamedTuple):
    """Pieces, each within one `bin`. A discrete axis has points, and no `width`.

    `far` marks those so far out in an infinite bin that a formula may overflow, and
    `last` the outermost ones, where a density that has an integral must have died out.
    """

    bin: Ints
    low: NDArray[Any]
    width: Floats | None
    far: Bools
    last: Bools


def segments_of(axis: Axis, *, alone: bool) -> Segments:
    """Cut an axis into pieces, more finely if it is the only one."""
    if axis.kind == "continuous":
        return _intervals(axis.outer_edges, _FINE if alone else _COARSE)
    values = np.array(axis.labels) if axis.labels else axis.edges[:-1].astype(int)
    bins = np.arange(axis.size) + axis.underflow
    steps = np.zeros(axis.size, int)
    length = _INTEGER_TAIL[not alone]
    if axis.kind == "integer" and not axis.circular:
        tail = np.arange(1, length + 1)
        sides = (
            (axis.underflow, 0, values[0], -1),
            (axis.overflow, bins[-1] + 1, values[-1], 1),
        )
        for exists, index, end, direction in sides:
            if exists:
                values = np.append(values, end + direction * tail)
                bins, steps = np.append(bins, [index] * length), np.append(steps, tail)
    return Segments(bins, values, None, steps > 20, steps > length // 2)


def _intervals(edges: Floats, reach: Floats) -> Segments:
    low, high = edges[:-1], edges[1:]
    if edges[0] > edges[-1]:
        low, high = high, low
    width = high - low
    bins = ((width > 0) & (width < np.inf)).nonzero()[0]
    never = np.zeros(len(bins), bool)
    pieces = [(bins, low[bins], width[bins], never, never)]
    if len(bins) == len(width):
        return Segments(*pieces[0])

    last = np.arange(len(reach) - 1) == len(reach) - 2
    for index in np.isposinf(width).nonzero()[0]:
        unit = width[bins[np.abs(bins - index).argmin()]] if len(bins) else 1.0
        for end, anchor in ((low[index], high[index]), (high[index], low[index])):
            if np.isinf(end):
                cuts = (
                    np.nan_to_num(anchor, posinf=0, neginf=0)
                    + np.sign(end) * unit * reach
                )
                span = np.minimum(cuts[:-1], cuts[1:]), np.abs(np.diff(cuts))
                pieces.append((np.full(len(last), index), *span, reach[1:] > 50, last))
    return Segments(*map(np.concatenate, zip(*pieces, strict=True)))
