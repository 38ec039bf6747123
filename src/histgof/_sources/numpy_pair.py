"""What `numpy.histogram`, `histogram2d` and `histogramdd` return."""

from __future__ import annotations

from typing import Any

import numpy as np

from histgof._errors import HistgofError
from histgof._records.axis import Axis
from histgof._records.histogram import Histogram

_REMEDY = "Fill a hist.Hist with Weight() storage instead of numpy.histogram"


def recognizes(source: Any) -> bool:
    """Tell (counts, edges) from the rows of an array model."""
    if not isinstance(source, tuple) or len(source) < 2:
        return False
    try:
        np.asarray(source, float)
    except (TypeError, ValueError):
        return all(isinstance(part, np.ndarray | list | tuple) for part in source)
    return False


def read(source: tuple[Any, ...]) -> Histogram:
    """Return the record of plain counts with their edges."""
    try:
        counts = np.asarray(source[0], float)
        nested = len(source) == 2 and np.ndim(source[1][0]) > 0
        edges = [np.array(e, float) for e in (source[1] if nested else source[1:])]
    except (TypeError, ValueError, IndexError) as error:
        raise HistgofError(
            f"Cannot read the tuple as (counts, edges): {error}. Pass what "
            "numpy.histogram returns."
        ) from error
    if [e.shape for e in edges] != [(size + 1,) for size in counts.shape]:
        raise HistgofError(
            f"Counts of shape {counts.shape} do not fit edges of the lengths "
            f"{[e.size for e in edges]}. Pass (counts, edges), as numpy.histogram "
            "returns them, with one more edge than bins."
        )
    if not all((e[1:] > e[:-1]).all() or (e[1:] < e[:-1]).all() for e in edges):
        raise HistgofError("The edges are not in order. Pass rising edges.")
    return Histogram(tuple(Axis("continuous", e) for e in edges), counts, None, _REMEDY)
