"""Tests that can pause between their steps, so that several can take turns.

A test of a hundred bins spends its time on running code, not on arithmetic, and has more
code than a processor's caches hold. One step of it does fit. So a check does that step for
dozens of histograms before it goes on to the next.

A function that returns `Steps` is a generator, and a bare `yield` in it is such a pause.
No number depends on the pauses: read `yield from f(x)` and `finish(f(x))` as `f(x)`.
"""

from __future__ import annotations

from collections.abc import Generator, Sequence
from typing import TypeAlias, TypeVar

import numpy as np

Value = TypeVar("Value")
Steps: TypeAlias = Generator[None, None, Value]


def finish(steps: Steps[Value]) -> Value:
    """Do all steps at once, and return their result."""
    with _allowing_infinities():
        try:
            while True:
                next(steps)
        except StopIteration as end:
            result: Value = end.value
            return result


def in_turns(work: Sequence[Steps[Value]]) -> list[Value]:
    """Do the first step of each, then the second, and so on. Return the results in order."""
    results: dict[Steps[Value], Value] = {}
    running = work
    with _allowing_infinities():
        while running:
            for steps in running:
                try:
                    next(steps)
                except StopIteration as end:
                    results[steps] = end.value
            running = [x for x in running if x not in results]
    return [results[x] for x in work]


def _allowing_infinities() -> np.errstate:
    """Return what the statistics need, and cannot set themselves across a pause.

    It is a new one each time, as NumPy 1 does not restore its settings if one is entered twice.
    """
    return np.errstate(over="ignore", divide="ignore", under="ignore")
