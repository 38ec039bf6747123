"""Tests that can pause between their steps, so that several can take turns.

A test of a hundred bins spends its time on running code, not on arithmetic, and has more
code than a processor's caches hold. One step of it does fit. So a check does that step for
dozens of histograms before it goes on to the next.

A function that returns `Steps` is a generator, and a bare `yield` in it is such a pause.
No number depends on the pauses: read `yield from f(x)` and `finish(f(x))` as `f(x)`.
"""

from __future__ import annotations

from collections.abc import Generator, Sequence
from typing import Any, TypeAlias, TypeVar

import numpy as np

Value = TypeVar("Value")
Steps: TypeAlias = Generator[None, None, Value]

# The statistics allow for infinities and for underflow. They cannot say so themselves, as
# the other tests would run inside a `with np.errstate` that spans a pause.
_QUIET: dict[str, Any] = {"over": "ignore", "divide": "ignore", "under": "ignore"}


@np.errstate(**_QUIET)
def finish(steps: Steps[Value]) -> Value:
    """Do all steps at once, and return their result."""
    try:
        while True:
            next(steps)
    except StopIteration as end:
        result: Value = end.value
        return result


@np.errstate(**_QUIET)
def in_turns(work: Sequence[Steps[Value]]) -> list[Value]:
    """Do the first step of each, then the second, and so on. Return the results in order."""
    results: dict[Steps[Value], Value] = {}
    running = work
    while running:
        for steps in running:
            try:
                next(steps)
            except StopIteration as end:
                results[steps] = end.value
        running = [x for x in running if x not in results]
    return [results[x] for x in work]
