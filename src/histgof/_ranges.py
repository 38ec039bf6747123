"""The option `range`, which selects bins in the axes' units."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from histgof._errors import HistgofError
from histgof._records.axis import Axis
from histgof._typing import Bools

_ALL = (-math.inf, math.inf)


def as_limits(given: Any) -> list[tuple[float, float]]:
    """Return a pair for each axis. None or an empty pair stands for no limit."""
    try:
        is_nested = any(np.ndim(x) for x in given)
        pairs = (
            [(None, None) if x is None or not len(x) else x for x in given]
            if is_nested
            else [given]
        )
        limits = [
            (
                _ALL[0] if low is None else float(low),
                _ALL[1] if high is None else float(high),
            )
            for low, high in pairs
        ]
    except (TypeError, ValueError):
        limits = []
    if (
        isinstance(given, str)
        or not limits
        or not all(low <= high for low, high in limits)
    ):
        raise HistgofError(
            f"range must be (low, high), or one such pair or None for each axis, not {given!r}."
        )
    return limits


def bins_within(axes: tuple[Axis, ...], given: Any) -> Bools:
    """Select the bins whose centres lie within the limits, as a fit in ROOT does."""
    limits = as_limits(given)
    if len(limits) != len(axes):
        raise HistgofError(
            f"range has limits for {len(limits)} of {len(axes)} axes. Give (low, high) or "
            "None for each."
        )
    within = np.ones((), bool)
    for number, (axis, (low, high)) in enumerate(zip(axes, limits, strict=True)):
        if axis.kind == "category" and not axis.reach and (low, high) != _ALL:
            raise HistgofError(
                f"range cannot select among the categories of axis {number}. Give it None, "
                "and use mask."
            )
        within = np.logical_and.outer(
            within, (low <= axis.centres) & (axis.centres <= high)
        )
    return within
