"""Compare the shares in underflow and overflow, which the p-value leaves out."""

from __future__ import annotations

import itertools
import math
from typing import NamedTuple

import numpy as np

from histgof import _kinds
from histgof._bins.align import common_masks
from histgof._bins.binning import common_binning
from histgof._check.comparing.finding import Gap
from histgof._options import Options
from histgof._records import Record
from histgof._records.axis import Axis
from histgof._records.histogram import Histogram, inner, remembered
from histgof._stats.shares import Split, difference_in_sigma
from histgof._typing import Bools, Floats

_ENDS = {"underflow": 0, "overflow": -1}
# Stands for a flow bin that an axis does not have.
_NOWHERE = -1, ""


class Flow(NamedTuple):
    """The differences in the flow bins, or a `warning` that they could not be compared."""

    gaps: tuple[Gap, ...] = ()
    warning: str = ""


def compare_flow(h: Record, other: Record, label: str, options: Options) -> Flow:
    """Compare each axis's underflow and overflow. `label` names the other side."""
    first, second = (_kinds.named(x.kind).entries(x) for x in (h, other))
    if first is None or second is None or not (has_flow(first) or has_flow(second)):
        return Flow()
    common = common_binning(first.axes, second.axes)
    _, *masks = common_masks(mask_with_flow(first.axes, options), *common)
    axes = common.axes
    sides = []
    for side, mask in zip((first, second), masks, strict=True):
        split = _splits_once if mask is None else _splits
        if (found := split(side, options.density, mask)) is None:
            where = "Its flow bins" if side is first else f"The flow bins in {label}"
            return Flow(
                warning=f"{where} hold what no fills give, and were not compared."
            )
        sides.append(found)
    if min(x[_NOWHERE].total for x in sides) <= 0:
        return Flow()

    gaps = []
    for place in itertools.product(range(len(axes)), _ENDS):
        a, b = (x.get(place) or x[_NOWHERE] for x in sides)
        if a.sumw2 or b.sumw2:
            key = place[1] + f" of axis {place[0]}" * (len(axes) > 1)
            text = (
                f"Its {key} holds {100 * a.share:.3g} % of the entries, against "
                f"{100 * b.share:.3g} % in {label}"
            )
            gaps.append(Gap(key, difference_in_sigma(a, b, options.tolerance), text))
    return Flow(tuple(gaps))


def _splits(
    h: Histogram, is_density: bool, mask: Bools | None
) -> dict[tuple[int, str], Split] | None:
    """Return the sums at each end of each axis, unless no fills can give them."""
    arrays = np.array([h.sumw, h.variances])
    arrays = arrays if mask is None else np.where(mask, arrays, 0)
    if not _are_fills(arrays, has_sumw2=h.sumw2 is not None or is_density):
        return None
    totals = arrays.reshape(2, -1).sum(axis=1).tolist()
    splits = {_NOWHERE: Split(0.0, 0.0, *totals)}
    for number, axis in enumerate(h.axes):
        lines = arrays.swapaxes(1, number + 1)
        for name, end in _ENDS.items():
            if getattr(axis, name):
                sums = lines[:, end].reshape(2, -1).sum(axis=1).tolist()
                splits[number, name] = Split(*sums, *totals)
    return splits


_splits_once = remembered(_splits)


@remembered
def has_flow(h: Histogram) -> bool:
    """Tell whether there is anything in the flow bins."""
    return bool(np.count_nonzero(h.variances) > np.count_nonzero(inner(h).sumw2))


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
    sumw, sumw2 = arrays[0], arrays[1]
    if not math.isfinite(float(np.abs(arrays).sum())) or sumw2.min() < 0:
        return False
    if has_sumw2:
        return not np.count_nonzero(sumw[sumw2 == 0])
    return not np.count_nonzero(sumw % 1)
