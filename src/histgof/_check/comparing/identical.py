"""Find any change between two objects that should be identical."""

from __future__ import annotations

import numpy as np

from histgof._check.reading.found import Problem
from histgof._records import Record
from histgof._records.axis import Axis, describe_bin
from histgof._typing import Bools, Floats


def is_comparable(h: Record | Problem) -> bool:
    """Tell whether an object's numbers are known, testable or not."""
    return not isinstance(h, Problem) or h.numbers is not None


def change(h: Record | Problem, other: Record | Problem, tolerance: float) -> str:
    """Return what has changed, or nothing."""
    mine, theirs = (
        (x.numbers or {}) if isinstance(x, Problem) else x.arrays for x in (h, other)
    )
    if isinstance(h, Problem) or isinstance(other, Problem):
        if {k: x.shape for k, x in mine.items()} != {
            k: x.shape for k, x in theirs.items()
        }:
            return "Its class or its size has changed."
        return _changed_numbers(mine, theirs, tolerance)
    if h.kind != other.kind:
        return f"Its kind has changed, from {other.kind} to {h.kind}."
    if len(h.axes) != len(other.axes):
        return f"It has {len(h.axes)} axes, and had {len(other.axes)}."
    for number, (a, b) in enumerate(zip(h.axes, other.axes, strict=True)):
        if not _is_same_axis(a, b, tolerance):
            span, old = _span(a), _span(b)
            how = (
                "has other edges or labels"
                if span == old
                else f"has {span}, and had {old}"
            )
            return f"Its axis {number} {how}."
    if all(x.tobytes("F") == theirs[k].tobytes("F") for k, x in mine.items()):
        return ""

    # Where weights cancel, rounding goes by their size rather than by that of their sum.
    floor = np.sqrt(np.abs(mine["errors"])) * (h.kind == "histogram")
    changed = {
        k: _differ(
            x, theirs[k], tolerance * (1 + ("errors" in k)), floor * (k == "contents")
        )
        for k, x in mine.items()
    }
    if not (parts := [k for k, x in changed.items() if x.any()]):
        return ""
    bins = np.logical_or.reduce(list(changed.values()))
    now, before = mine[parts[0]], theirs[parts[0]]
    at = _largest(now, before, changed[parts[0]])
    values = np.array([before.flat[at], now.flat[at]])
    if "errors" in parts[0] and h.kind != "profile":
        values = np.sqrt(np.abs(values))
    return (
        f"{np.count_nonzero(bins)} of {bins.size} bins changed, in their {' and '.join(parts)}: "
        f"most in {describe_bin(h.axes, at)}, {_step(*values)}."
    )


def _changed_numbers(
    mine: dict[str, Floats], theirs: dict[str, Floats], tolerance: float
) -> str:
    changed = {k: _differ(x, theirs[k], tolerance) for k, x in mine.items()}
    if not (count := sum(map(np.count_nonzero, changed.values()))):
        return ""
    name = next(k for k, x in changed.items() if x.any())
    at = _largest(mine[name], theirs[name], changed[name])
    total = sum(x.size for x in mine.values())
    step = _step(theirs[name].flat[at], mine[name].flat[at])
    return f"{count} of {total} numbers changed, such as {name}[{at}], {step}."


@np.errstate(invalid="ignore")
def _differ(
    a: Floats, b: Floats, tolerance: float, floor: Floats | float = 0.0
) -> Bools:
    allowed = tolerance * np.fmax(np.maximum(np.abs(a), np.abs(b)), floor)
    same: Bools = (a == b) | (np.isnan(a) & np.isnan(b))
    return ~(same | (np.isfinite(a - b) & (np.abs(a - b) <= allowed)))


@np.errstate(invalid="ignore")
def _largest(a: Floats, b: Floats, changed: Bools) -> int:
    return int(np.where(changed, np.nan_to_num(np.abs(a - b), nan=np.inf), -1).argmax())


@np.errstate(all="ignore")
def _step(before: float, now: float) -> str:
    relative = f" ({100 * (now - before) / abs(before):+.3g} %)" if before else ""
    return f"by {now - before:+.6g} from {before:.8g}{relative}"


def _is_same_axis(a: Axis, b: Axis, tolerance: float) -> bool:
    if a.size != b.size or bool(a.reach) != bool(b.reach):
        return False
    if not a.reach and (a.labels != b.labels or a.edges.tobytes() == b.edges.tobytes()):
        return a.labels == b.labels
    first, second = (
        np.array([x.labels, x.reach]) if x.reach else x.edges for x in (a, b)
    )
    # An edge may move by the tolerance of a bin's width.
    if not a.reach:
        return bool(
            (np.abs(first - second) <= tolerance * np.abs(np.diff(first)).min()).all()
        )
    return not _differ(first, second, tolerance).any()


def _span(axis: Axis) -> str:
    return f"{axis.size} bins from {axis.edges[0]:.10g} to {axis.edges[-1]:.10g}"
