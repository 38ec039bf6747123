"""The state and the size of one side of a comparison."""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from histgof import _kinds
from histgof._check.reading.found import Problem
from histgof._errors import HistgofError
from histgof._options import Options
from histgof._records import Record


class Side(NamedTuple):
    """One side of a comparison, on its own. Without a `problem`, it can be tested.

    `entries` adds up its bins' effective entries. `strength` is that of all bins as one,
    and 0 unless their sum is positive. `label` is what messages call the side.
    """

    problem: Problem | None = None
    entries: float = 0.0
    strength: float = 0.0
    label: str = ""

    @property
    def cause(self) -> str:
        """The cause of its problem, or "sound"."""
        return self.problem.cause if self.problem else "sound"


def measure(h: Record, problem: Problem | None = None, label: str = "") -> Side:
    """Return a side with the size of a record, without its flow bins."""
    return Side(problem, *_kinds.named(h.kind).size(h), label)


def probe(h: Record | Problem, options: Options, label: str = "") -> Side:
    """Find out whether an object could be tested at all, by testing it against itself."""
    if isinstance(h, Problem):
        return Side(h, label=label)
    shape = tuple(x.size + options.flow * (x.underflow + x.overflow) for x in h.axes)
    mask = options.mask if np.shape(options.mask) == shape else None
    options = replace(options, args=(), n=None, normalized=False, mask=mask)
    try:
        _kinds.compare(h, h, None, options)
    except HistgofError as error:
        return measure(h, Problem.of(error), label)
    return measure(h, None, label)


def size_ratio(entries: list[tuple[float, float]]) -> float:
    """Return one side's entries over the other's, where both have some, or 0."""
    both = [pair for pair in entries if min(pair) > 0]
    return sum(a for a, _ in both) / sum(b for _, b in both) if both else 0.0
