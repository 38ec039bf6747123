"""ROOT histograms as PyROOT objects. ROOT itself is never imported."""

from __future__ import annotations

from typing import Any

import numpy as np

from histgof._records.histogram import Histogram
from histgof._sources import root
from histgof._typing import Floats

_CLASSES = [f"TH{dimension}{storage}" for dimension in "123" for storage in "DFICSL"]


def recognizes(source: Any) -> bool:
    """Tell whether an object is a TObject."""
    return hasattr(source, "InheritsFrom") and hasattr(source, "ClassName")


def read(h: Any) -> Histogram:
    """Return the record of a TH1, TH2 or TH3."""
    classname = str(h.ClassName())
    base = next((name for name in _CLASSES if h.InheritsFrom(name)), None)
    if base is None or root.is_other_histogram(classname):
        raise root.refusal(classname)
    if h.GetBufferLength() > 0:
        h = type(h)(h) if type(h).__name__ == classname else h.Clone()
        h.SetDirectory(0)
        h.BufferEmpty()  # on a copy, as this changes the histogram

    size = h.GetNcells()
    if base[3] == "C":  # its array would arrive as text
        contents = np.array([h.GetBinContent(i) for i in range(size)])
    else:
        contents = _array(h.GetArray(), size)
    statistics = np.zeros(16)
    h.GetStats(statistics)
    axes = (h.GetXaxis(), h.GetYaxis(), h.GetZaxis())[: int(base[2])]
    return root.from_members(
        root.Members(
            base[3],
            [_axis(axis) for axis in axes],
            contents,
            _array(h.GetSumw2().GetArray(), h.GetSumw2N()),
            float(h.GetEntries()),
            float(statistics[0]),
            float(statistics[1]),
            str(h.GetTitle()),
        )
    )


def _array(pointer: Any, size: int) -> Floats:
    if not size:
        return np.zeros(0)
    pointer.reshape((size,))
    return np.array(pointer, float)


def _axis(axis: Any) -> root.RootAxis:
    size, bins = axis.GetNbins(), axis.GetXbins()
    if bins.GetSize() == size + 1:
        edges = _array(bins.GetArray(), size + 1)
    else:
        edges = root.even_edges(size, axis.GetXmin(), axis.GetXmax())
    labels = {int(x.GetUniqueID()): str(x.GetName()) for x in axis.GetLabels() or ()}
    return root.RootAxis(edges, labels, str(axis.GetTitle()))
