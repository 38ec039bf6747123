"""Compare the shares in underflow and overflow, which the p-value leaves out."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from histgof import _kinds
from histgof._bins.binning import common_binning, rebin
from histgof._check.comparing.finding import Gap
from histgof._options import Options
from histgof._records import Record
from histgof._records.axis import Axis
from histgof._records.histogram import Histogram
from histgof._stats.shares import Split, difference_in_sigma
from histgof._typing import Bools, Floats


class Flow(NamedTuple):
    """The differences in the flow bins, or a `warning` that they could not be compared."""

    gaps: tuple[Gap, ...] = ()
    warning: str = ""


def compare_flow(h: Record, other: Record, label: str, options: Options) -> Flow:
    """Compare each axis's underflow and overflow. `label` names the other side."""
    first, second = (_kinds.named(x.kind).entries(x) for x in (h, other))
    if first is None or second is None or not (has_flow(first) or has_flow(second)):
        return Flow()
    axes, *maps = common_binning(first.axes, second.axes)
    mask = mask_with_flow(first.axes, options)
    if mask is not None:
        mask = rebin(np.where(mask, 0.0, 1.0), maps[0], axes) == 0
    sides = []
    for side, way in zip((first, second), maps, strict=True):
        arrays = np.array([rebin(x, way, axes) for x in (side.sumw, side.variances)])
        arrays = arrays if mask is None else np.where(mask, arrays, 0)
        if not _are_fills(arrays, has_sumw2=side.sumw2 is not None or options.density):
            where = "Its flow bins" if side is first else f"The flow bins in {label}"
            return Flow(
                warning=f"{where} hold what no fills give, and were not compared."
            )
        sides.append(arrays)
    totals = [x.reshape(2, -1).sum(axis=1).tolist() for x in sides]
    if min(total for total, _ in totals) <= 0:
        return Flow()

    gaps = []
    for number, axis in enumerate(axes):
        for name, index in [("underflow", 0)] * axis.underflow + [
            ("overflow", -1)
        ] * axis.overflow:
            a, b = (
                Split(
                    *x.take(index, number + 1).reshape(2, -1).sum(axis=1).tolist(),
                    *total,
                )
                for x, total in zip(sides, totals, strict=True)
            )
            if a.sumw2 or b.sumw2:
                of = f" of axis {number}" if len(axes) > 1 else ""
                text = (
                    f"Its {name}{of} holds {100 * a.share:.3g} % of the entries, against "
                    f"{100 * b.share:.3g} % in {label}"
                )
                gaps.append(
                    Gap(name + of, difference_in_sigma(a, b, options.tolerance), text)
                )
    return Flow(tuple(gaps))


def has_flow(h: Histogram) -> bool:
    """Tell whether there is anything in the flow bins."""
    inner = h.variances[tuple(axis.inner for axis in h.axes)]
    return bool(np.count_nonzero(h.variances) > np.count_nonzero(inner))


def mask_with_flow(axes: tuple[Axis, ...], options: Options) -> Bools | None:
    """Return the mask on all bins. It keeps the flow bins, unless it covers them itself."""
    if options.flow or options.mask is None:
        return options.mask_for(axes)
    mask = options.mask_for(tuple(axis.without_flow() for axis in axes))
    flow = [(int(axis.underflow), int(axis.overflow)) for axis in axes]
    return (
        None
        if mask is None
        else np.pad(mask, flow, constant_values=options.range is None)
    )


def _are_fills(arrays: Floats, *, has_sumw2: bool) -> bool:
    sumw, sumw2 = arrays
    if not math.isfinite(float(np.abs(arrays).sum())) or sumw2.min() < 0:
        return False
    if has_sumw2:
        return not np.count_nonzero(sumw[sumw2 == 0])
    return not np.count_nonzero(sumw % 1)
