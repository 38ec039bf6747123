"""NumPy's reductions, in half the time or less on a hundred bins.

There the cost of a call outweighs the arithmetic, and a test makes some fifty of these.
"""

from __future__ import annotations

import numpy as np

from histgof._typing import Bools, Floats, Ints

# Beyond this length the cost of a call no longer matters, and NumPy's sum is more exact.
_ONES = np.ones(1024)


def sum_of(array: Floats) -> float:
    """Return `array.sum()`, but for rounding."""
    if array.ndim != 1 or len(array) > len(_ONES):
        return float(array.sum())
    return float(array.dot(_ONES[: len(array)]))


def row_sums(rows: Floats) -> list[float]:
    """Return `rows.sum(axis=1)`, likewise."""
    size = rows.shape[1]
    sums: list[float] = (
        rows.sum(axis=1) if size > len(_ONES) else rows.dot(_ONES[:size])
    ).tolist()
    return sums


def largest(array: Floats | Ints) -> float:
    """Return `array.max()`."""
    return array.item(array.argmax())


def smallest(array: Floats) -> float:
    """Return `array.min()`."""
    return array.item(array.argmin())


def any_of(comparison: Bools) -> bool:
    """Return `comparison.any()`. NumPy's comparisons write True as the byte 1."""
    return 1 in comparison.tobytes()


def all_of(comparison: Bools) -> bool:
    """Return `comparison.all()`."""
    return 0 not in comparison.tobytes()
