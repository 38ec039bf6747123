"""Turn any object into its record. Each source has a module."""

from __future__ import annotations

import functools
import os
from typing import Any

import boost_histogram as bh
import numpy as np

from histgof._bins.combine import add
from histgof._errors import HistgofError
from histgof._records import Record
from histgof._records.histogram import Histogram
from histgof._sources import boost, numpy_pair, path, pyroot, uhi, uproot_object


def is_histogram(source: Any) -> bool:
    """Tell whether an object is meant as a histogram, even one that is refused."""
    return not isinstance(source, np.ndarray) and (
        isinstance(source, bh.Histogram | Record | str | os.PathLike)
        or boost.is_stack(source)
        or uproot_object.recognizes(source)
        or (pyroot.recognizes(source) and not source.InheritsFrom("TF1"))
        or uhi.recognizes(source)
        or numpy_pair.recognizes(source)
    )


def read(source: Any) -> Record:
    """Return the record of a histogram, or refuse it."""
    if isinstance(source, bh.Histogram):
        return boost.read(source)
    if isinstance(source, Record):
        return source
    if isinstance(source, str | os.PathLike):
        return path.read(os.fspath(source))
    if boost.is_stack(source):
        return _sum(list(map(read, source)))
    for module in (uproot_object, pyroot, uhi, numpy_pair):
        if module.recognizes(source):
            histogram: Record = module.read(source)
            return histogram
    raise HistgofError(
        f"Cannot read an object of type {type(source).__name__} as a histogram. Pass "
        "one from hist, boost-histogram, uproot or ROOT, the pair (counts, edges) from "
        "numpy.histogram, or 'file.root:name'."
    )


def _sum(parts: list[Record]) -> Histogram:
    histograms = [part for part in parts if isinstance(part, Histogram)]
    if not histograms or len(histograms) < len(parts):
        raise HistgofError(
            "A stack stands for its sum, so it must hold histograms of events, and at "
            "least one. Test anything else on its own."
        )
    return functools.reduce(add, histograms)
