"""ROOT objects that uproot has read.

The members are read directly: `variances()` invents a Sumw2 where there is none, and
turns a NaN into 0.
"""

from __future__ import annotations

import sys
from collections.abc import Callable
from typing import Any

import numpy as np

from histgof._bins.combine import as_efficiency
from histgof._errors import HistgofError
from histgof._records import Record
from histgof._records.histogram import Histogram
from histgof._records.values import from_graph
from histgof._sources import root
from histgof._typing import Floats


def recognizes(source: Any) -> bool:
    """Tell whether an object comes from uproot, without importing it."""
    return isinstance(source, getattr(sys.modules.get("uproot"), "Model", ()))


def read(h: Any) -> Record:
    """Return the record of a histogram, a profile, an efficiency or a graph."""
    kind = root.kind_of(h.classname)
    if kind is None:
        raise root.refusal(h.classname)
    return _READERS[kind](h)


def _histogram(h: Any) -> Histogram:
    return root.from_members(_members(h, h.classname[-1]))


def _profile(h: Any) -> Record:
    members = h.all_members
    sumw, sumw2 = (_floats(members.get(x)) for x in ("fBinEntries", "fBinSumw2"))
    return root.as_profile(
        _members(h, "D"), sumw, sumw2, int(members.get("fErrorMode", 0))
    )


def _efficiency(h: Any) -> Record:
    passed, total = (
        _histogram(h.member(f"f{x}Histogram")) for x in ("Passed", "Total")
    )
    members = h.all_members
    names = (
        "@fBits",
        "fStatisticOption",
        "fBeta_alpha",
        "fBeta_beta",
        "fConfLevel",
        "fWeight",
    )
    settings = root.efficiency_settings(*(members[x] for x in names))
    if len(pairs := members.get("fBeta_bin_params", ())):
        priors = tuple(float(x[y]) for x in pairs for y in ("first", "second"))
        settings += (("list of the bins' priors", priors),)
    return as_efficiency(passed, total, str(members["fTitle"]), settings)


def _graph(h: Any) -> Record:
    members = h.all_members
    sides = ("", "") if "fEY" in members else ("low", "high")
    x, y = (_floats(members[f"f{name}"]) for name in "XY")
    dx, dy = (
        np.array([_floats(members[f"fE{name}{side}"]) for side in sides])
        for name in "XY"
    )
    return from_graph(x, y, dx, dy, title=str(members["fTitle"]))


_READERS: dict[str, Callable[[Any], Record]] = {
    "histogram": _histogram,
    "profile": _profile,
    "efficiency": _efficiency,
    "values": _graph,
}


def _floats(array: Any) -> Floats:
    return np.asarray(() if array is None else array, float)


def _members(h: Any, storage: str) -> root.Members:
    members = h.all_members
    buffer = members.get("fBuffer")
    if buffer is not None and len(buffer) and buffer[0] > 0:
        raise HistgofError(
            f"The histogram was written with {buffer[0]:.0f} entries still in its fill "
            "buffer, so its bins lack them. Call BufferEmpty() before writing it, or "
            "read it with PyROOT."
        )
    contents = h
    while not contents.classname.startswith("TArray"):
        contents = contents.bases[-1]
    return root.Members(
        storage=storage,
        axes=[
            _axis(members[f"f{x}axis"]) for x in "XYZ"[: root.dimension_of(h.classname)]
        ],
        contents=_floats(contents),
        sumw2=_floats(members.get("fSumw2")),
        entries=float(members["fEntries"]),
        tsumw=float(members["fTsumw"]),
        tsumw2=float(members["fTsumw2"]),
        title=str(members["fTitle"]),
        error_option=int(members.get("fBinStatErrOpt", 0)),
    )


def _axis(axis: Any) -> root.RootAxis:
    members = axis.all_members
    size, low, high = (members[x] for x in ("fNbins", "fXmin", "fXmax"))
    # The list is in the order the labels were set. Each one's ID is its bin number.
    listed = list(members.get("fLabels") or ())
    numbers = [int(label.member("@fUniqueID")) for label in listed]
    if not any(numbers):
        numbers = list(range(1, len(listed) + 1))
    labels = dict(zip(numbers, map(str, listed), strict=True))
    return root.RootAxis(
        int(size),
        float(low),
        float(high),
        _floats(members["fXbins"]),
        labels,
        str(members["fTitle"]),
    )
