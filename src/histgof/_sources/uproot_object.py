"""ROOT histograms that uproot has read.

The members are read directly: `variances()` invents a Sumw2 where there is none, and
turns a NaN into 0.
"""

from __future__ import annotations

import sys
from typing import Any

import numpy as np

from histgof._errors import HistgofError
from histgof._records.histogram import Histogram
from histgof._sources import root


def recognizes(source: Any) -> bool:
    """Tell whether an object comes from uproot, without importing it."""
    return isinstance(source, getattr(sys.modules.get("uproot"), "Model", ()))


def read(h: Any) -> Histogram:
    """Return the record of a TH1, TH2 or TH3."""
    match = root.CLASS_NAME.fullmatch(h.classname)
    if not match:
        raise root.refusal(h.classname)
    members = h.all_members
    buffer = members.get("fBuffer")
    if buffer is not None and len(buffer) and buffer[0] > 0:
        raise HistgofError(
            f"The histogram was written with {buffer[0]:.0f} entries still in its fill "
            "buffer, so its bins lack them. Call BufferEmpty() before writing it, or "
            "read it with PyROOT."
        )
    contents = next(base for base in h.bases if base.classname.startswith("TArray"))
    sumw2 = members.get("fSumw2")
    return root.from_members(
        root.Members(
            match[2],
            [_axis(members[f"f{xyz}axis"]) for xyz in "XYZ"[: int(match[1])]],
            np.asarray(contents, float),
            np.asarray(() if sumw2 is None else sumw2, float),
            float(members["fEntries"]),
            float(members["fTsumw"]),
            float(members["fTsumw2"]),
            str(members["fTitle"]),
        )
    )


def _axis(axis: Any) -> root.RootAxis:
    members = axis.all_members
    size = members["fNbins"]
    if len(members["fXbins"]) == size + 1:
        edges = np.asarray(members["fXbins"], float)
    else:
        edges = root.even_edges(size, members["fXmin"], members["fXmax"])
    # The list is in the order the labels were set. Each one's ID is its bin number.
    listed = list(members.get("fLabels") or ())
    numbers = [int(label.member("@fUniqueID")) for label in listed]
    if not any(numbers):
        numbers = list(range(1, len(listed) + 1))
    labels = dict(zip(numbers, map(str, listed), strict=True))
    return root.RootAxis(edges, labels, str(members["fTitle"]))
