"""Sums and extremes, in half the time of NumPy's or less on a hundred bins."""

from __future__ import annotations

import numpy as np

from histgof._typing import Floats, Ints

# Beyond this length, NumPy's cost for a call no longer matters, and its sum is more exact.
_ONES = np.ones(1024)


def sum_of(array: Floats) -> float:
    """Return `array.sum()`."""
    if array.ndim != 1 or len(array) > len(_ONES):
        return float(array.sum())
    return float(array.dot(_ONES[: len(array)]))


def largest(array: Floats | Ints) -> float:
    """Return `array.max()`."""
    return array.item(array.argmax())


def smallest(array: Floats) -> float:
    """Return `array.min()`."""
    return array.item(array.argmin())
