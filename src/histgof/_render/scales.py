"""Lay a histogram's axis along a plot's."""

from __future__ import annotations

import re
from typing import Any

import numpy as np
from matplotlib import mathtext, ticker

from histgof._records.axis import Axis
from histgof._render.text import printable
from histgof._typing import Floats

_MOST_LABELS = 40
_MATH = re.compile(r"[^$]*(\$[^$]+\$[^$]*)+")


def literal(text: str, length: int = 90) -> dict[str, Any]:
    """Return properties that show a user's text as it is, unless it is valid $math$."""
    text = printable(text if len(text) <= length else text[: length - 3] + "...")
    is_math = bool(_MATH.fullmatch(text)) and "#" not in text
    if is_math:
        try:
            mathtext.MathTextParser("path").parse(text)
        except (ValueError, RecursionError):
            is_math = False
    return {"text": text, "parse_math": is_math, "usetex": False}


def positions(axis: Axis) -> Floats:
    """Return finite edges for all bins. An infinite bin is drawn like its neighbour."""
    if axis.reach:
        return _around_points(np.array(axis.labels))
    edges = axis.outer_edges - 0.5 * (axis.kind == "integer")
    if axis.circular and axis.overflow:
        edges[-1] = np.inf
    index = np.flatnonzero(np.isfinite(edges))
    if len(index) < 2:
        return np.arange(len(edges), dtype=float)
    finite = np.log(edges[index]) if is_logarithmic(axis) else edges[index]
    before = finite[0] + (finite[0] - finite[1]) * np.arange(index[0], 0, -1)
    after = finite[-1] + (finite[-1] - finite[-2]) * np.arange(
        1, len(edges) - index[-1]
    )
    laid = np.concatenate([before, finite, after])
    return np.exp(laid) if is_logarithmic(axis) else laid


def _around_points(x: Floats) -> Floats:
    """Return edges half way between a graph's points."""
    if len(x) < 2 or x[0] == x[-1]:
        return np.linspace(float(x[0]) - 0.5, float(x[0]) + 0.5, len(x) + 1)
    middles = (x[1:] + x[:-1]) / 2
    return np.concatenate([[2 * x[0] - middles[0]], middles, [2 * x[-1] - middles[-1]]])


def is_logarithmic(axis: Axis) -> bool:
    """Tell whether the bins are far more even on a logarithmic scale."""
    edges = axis.edges[np.isfinite(axis.edges)]
    if axis.kind != "continuous" or len(edges) < 4 or edges.min() <= 0:
        return False
    plain, logged = np.abs(np.diff(edges)), np.abs(np.diff(np.log(edges)))
    return bool(plain.max() / plain.min() > 5 * logged.max() / logged.min())


def label(ax: Any, which: str, axis: Axis) -> None:
    """Set the scale, limits, title and ticks of the plot's "x" or "y"."""
    edges, along = positions(axis), getattr(ax, f"{which}axis")
    if is_logarithmic(axis):
        ax.set(**{f"{which}scale": "log"})
    ax.set(**{f"{which}lim": (edges[0], edges[-1])})
    along.label.set(**literal(axis.title))
    if axis.labels and not axis.reach:
        names = ["(under)"] * axis.underflow + [*map(str, axis.labels)]
        names += ["(other)"] * axis.overflow
        step = -(-len(names) // _MOST_LABELS)
        names = [literal(name, 24)["text"] for name in names[::step]]
        style: dict[str, Any] = {"parse_math": False, "usetex": False}
        if which == "x" and len(names) * max(map(len, names)) > 60:
            style |= {"rotation": 45, "ha": "right", "rotation_mode": "anchor"}
        along.set_ticks((edges[:-1] + 0.5)[::step], names, **style)
        along.set_minor_locator(ticker.NullLocator())
    elif axis.kind == "integer":
        along.set_major_locator(ticker.MaxNLocator(integer=True))
