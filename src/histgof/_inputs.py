"""Whatever a user passes as a histogram: an object, a stack or a list of them, or a path."""

from __future__ import annotations

import functools
import os
from typing import Any, cast

from histgof import _sources, _stores
from histgof._bins.combine import add
from histgof._bins.slices import turned_like
from histgof._errors import HistgofError
from histgof._records import Record
from histgof._records.histogram import Histogram


def is_histogram(source: Any) -> bool:
    """Tell whether an object is meant as a histogram, even one that is refused."""
    return (
        isinstance(source, str | os.PathLike)
        or _sources.recognizes(source)
        or _parts(source) is not None
    )


def read(source: Any) -> Record:
    """Return the record of a histogram, or refuse it."""
    if isinstance(source, str | os.PathLike):
        found = _stores.find(os.fspath(source))
        return _sum(found) if isinstance(found, list) else found
    if (parts := _parts(source)) is not None:
        return _sum(list(map(read, parts)))
    return _sources.read(source)


def _parts(source: Any) -> list[Any] | None:
    if isinstance(source, list | tuple):
        return list(source) if source and all(map(is_histogram, source)) else None
    return _sources.parts_of_stack(source)


def _sum(parts: list[Record]) -> Histogram:
    histograms = [part for part in parts if isinstance(part, Histogram)]
    if not histograms or len(histograms) < len(parts):
        raise HistgofError(
            "A stack stands for its sum, so it must hold histograms of events, and at "
            "least one. Test anything else on its own."
        )
    return functools.reduce(
        lambda a, b: add(a, cast(Histogram, turned_like(a, b))), histograms
    )
