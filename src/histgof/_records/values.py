"""The record of values with errors: a graph, or a histogram whose bins were set."""

from __future__ import annotations

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from histgof._records.axis import Axis, category_axis
from histgof._typing import Bools, Floats, Settings

# Two x that agree this well are the same, as after a round through single precision.
_SAME_X = 1e-6


@dataclass(frozen=True, slots=True)
class Values:
    """Values, and their squared errors `below` and `above`, flow bins included.

    Correlated values have `sources`: what each independent source of error does to them, along
    one more axis. `hidden` is as for a histogram. Published values have `shifts` along two more
    axes: for each of the `shift_names`, down and up.
    """

    kind: ClassVar[str] = "values"

    axes: tuple[Axis, ...]
    values: Floats
    below: Floats
    above: Floats
    title: str = ""
    settings: Settings = ()
    sources: Floats | None = None
    hidden: Bools | None = None
    shifts: Floats | None = None
    shift_names: tuple[str, ...] = ()

    @property
    def arrays(self) -> dict[str, Floats]:
        """All its numbers, by what they mean."""
        return {
            "contents": self.values,
            "errors": self.below,
            "upper errors": self.above,
        }


def squared_errors(shifts: Floats) -> tuple[Floats, Floats]:
    """Add sources of error in quadrature, below and above. Both its shifts may go one way."""
    below, above = shifts.min(axis=-1).clip(max=0), shifts.max(axis=-1).clip(min=0)
    return (below**2).sum(axis=-1), (above**2).sum(axis=-1)


def from_graph(
    x: Floats, y: Floats, x_errors: Floats, y_errors: Floats, title: str
) -> Values:
    """Return a graph's record. Each array of errors has the lower ones, then the upper."""
    order = np.argsort(x, kind="stable")
    x, (below, above) = x[order], y_errors[:, order] ** 2
    # Rounding alone must not reach a neighbour, as among time stamps.
    gap = np.diff(np.unique(x)).min(initial=np.inf)
    reach = np.maximum(
        x_errors.max(axis=0)[order], np.minimum(_SAME_X * np.abs(x), gap / 2)
    )
    labels = tuple(float(f"{value:.12g}") for value in x)
    axis = category_axis(labels, grows=True, reach=tuple(reach.tolist()))
    settings = tuple(
        (f"{end} error in x", tuple(row.tolist()))
        for end, row in zip(("lower", "upper"), x_errors[:, order], strict=True)
    )
    return Values(
        (axis,), y[order], below, above, title, (("x", tuple(x.tolist())), *settings)
    )
