"""A space-filling curve through a box of any shape and dimension."""

from __future__ import annotations

import functools

import numpy as np

from histgof._typing import Ints


def space_filling_order(shape: tuple[int, ...]) -> Ints:
    """Return the flat indices of a box, ordered so that every stretch is compact.

    This is Hilbert's construction, extended to sides that are not powers of two. Each
    step goes to a cell that touches, at least at a corner.
    """

    @functools.cache  # only a few distinct boxes occur, so the work is O(m)
    def walk(box: tuple[tuple[int, int], ...]) -> Ints:
        """Walk (length, stride) sides, from offset 0 to the end of the first side."""
        (a, da), *others = box
        others = sorted((side for side in others if side[0] > 1), reverse=True)
        if not others:
            return np.arange(a) * da
        (b, db), *rest = others
        if (
            b == 2 and a <= 3
        ):  # too thin to turn in: go out in one layer and back in the next
            layer = walk(tuple(others))
            return np.concatenate(
                [i * da + (layer[::-1] if i else layer) for i in range(a)]
            )
        if 2 * a > 3 * b:
            half = _even_half(a)
            second = half * da + walk(((a - half, da), *others))
            return np.concatenate([walk(((half, da), *others)), second])
        # Up the near half of the first side, across the top, and down the far half.
        near, low = a // 2, _even_half(b)
        up = walk(((low, db), (near, da), *rest)) if near else np.arange(0)
        across = low * db + walk(((a, da), (b - low, db), *rest))
        down = walk(((low, -db), (a - near, -da), *rest))
        return np.concatenate([up, across, (a - 1) * da + (low - 1) * db + down])

    strides = [int(np.prod(shape[axis + 1 :])) for axis in range(len(shape))]
    order = walk(tuple(sorted(zip(shape, strides, strict=True), reverse=True)))
    walk.cache_clear()
    return order


def _even_half(length: int) -> int:
    """Return about half, and even if possible: odd parts force diagonal steps."""
    half = length // 2
    return half + half % 2 if length > 2 else half
