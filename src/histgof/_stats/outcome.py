"""What a test on plain arrays is asked, and what it answers."""

from __future__ import annotations

from typing import NamedTuple

from histgof._typing import Floats, Ints


class Plan(NamedTuple):
    """Which test to run. `threshold` is None where it should adapt to the weights."""

    merge: bool = True
    threshold: float | None = None
    total: float | None = None
    same_yield: bool = False
    n: float | None = None
    normalized: bool = False
    ddof: int = 0

    @property
    def tests_yield(self) -> bool:
        """Whether the sum of weights is tested along with the shape."""
        return self.same_yield or self.total is not None


class Fit(NamedTuple):
    """A statistic, with the factor by which it scaled the model or reference."""

    statistic: float
    factor: float
    pulls: Floats
    warnings: tuple[str, ...] = ()


class Outcome(NamedTuple):
    """A statistic and its parts.

    `group` gives the group of each flat bin, or -1. `factor` brings a model that adds
    up to 1, or the reference, to the level of `expected`.
    """

    statistic: float
    ndof: int
    method: str
    group: Ints
    observed: Floats
    expected: Floats
    pulls: Floats
    factor: float
    warnings: tuple[str, ...]
    is_thin: bool = False
