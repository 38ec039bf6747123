"""Time pieces of work against each other, in one run."""

from __future__ import annotations

import statistics
import time
from collections.abc import Callable
from typing import Any

Work = Callable[[], Any]


def race(*works: Work, calls: int = 1, rounds: int = 5) -> list[float]:
    """Return each work's median seconds per call. They take turns, to share any drift."""
    times: list[list[float]] = [[] for _ in works]
    for _ in range(rounds):
        for work, taken in zip(works, times, strict=True):
            start = time.perf_counter()
            for _ in range(calls):
                work()
            taken.append((time.perf_counter() - start) / calls)
    return list(map(statistics.median, times))


def seconds(value: float) -> str:
    """Format a time."""
    factor, unit = (
        (1, "s") if value >= 1 else (1e3, "ms") if value >= 1e-3 else (1e6, "µs")
    )
    return f"{value * factor:.3g} {unit}"


def megabytes(value: float) -> str:
    """Format a size."""
    return f"{value / 1e6:.0f} MB"


def row(
    name: str, ours: float, other: float, show: Callable[[float], str] = seconds
) -> list[str]:
    """Return a line of a table."""
    line = [name, show(ours), show(other), f"{ours / other:.3g}"]
    print(*line, sep=" | ", flush=True)
    return line
