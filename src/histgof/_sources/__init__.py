"""Turn any object into its record. Each source has a module."""

from __future__ import annotations

import functools
import os
from typing import Any, cast

import numpy as np

from histgof._bins.combine import add
from histgof._bins.slices import turned_like
from histgof._errors import HistgofError
from histgof._records import Record
from histgof._records.histogram import Histogram
from histgof._sources import boost, numpy_pair, path, pyroot, roofit, uhi, uproot_object


def is_histogram(source: Any) -> bool:
    """Tell whether an object is meant as a histogram, even one that is refused."""
    if isinstance(source, np.ndarray):
        return False
    if isinstance(source, Record):
        return True
    if pyroot.recognizes(source):
        return not (source.InheritsFrom("TF1") or source.InheritsFrom("RooAbsReal"))
    return (
        isinstance(source, str | os.PathLike)
        or boost.recognizes(source)
        or _parts(source) is not None
        or uproot_object.recognizes(source)
        or uhi.recognizes(source)
        or numpy_pair.recognizes(source)
    )


def read(source: Any) -> Record:
    """Return the record of a histogram, or refuse it."""
    if isinstance(source, Record):
        return source
    if boost.recognizes(source):
        return boost.read(source)
    if isinstance(source, str | os.PathLike):
        found = path.read(os.fspath(source))
        return _sum(found) if isinstance(found, list) else found
    if (parts := _parts(source)) is not None:
        return _sum(list(map(read, parts)))
    for module in (uproot_object, roofit, pyroot, uhi, numpy_pair):
        if module.recognizes(source):
            histogram: Record = module.read(source)
            return histogram
    if numpy_pair.is_bare(source):
        return numpy_pair.read_bare(source)
    raise HistgofError(
        f"Cannot read an object of type {type(source).__name__} as a histogram. Pass "
        "one from hist, boost-histogram, uproot or ROOT, the pair (counts, edges) from "
        "numpy.histogram, or 'file.root:name'."
    )


def _parts(source: Any) -> list[Any] | None:
    """Return the histograms of a stack or a list."""
    if isinstance(source, list | tuple):
        return list(source) if source and all(map(is_histogram, source)) else None
    if boost.is_stack(source):
        return list(source)
    if uproot_object.recognizes(source) and source.classname == "THStack":
        return list(source.member("fHists") or ())
    if pyroot.recognizes(source) and source.InheritsFrom("THStack"):
        return list(source.GetHists() or ())
    return None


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
