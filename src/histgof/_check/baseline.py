"""What a histogram without a model is compared with."""

from __future__ import annotations

from collections.abc import Collection, Mapping
from typing import NamedTuple, Protocol

from histgof._check.rows import Problem
from histgof._options import Options
from histgof._sources.record import Histogram

Found = Mapping[str, Histogram | Problem]


class Counterpart(NamedTuple):
    """What a histogram is compared with: the mean of `files` files."""

    histogram: Histogram
    label: str
    files: int = 1


class Baseline(Protocol):
    """Where the histograms without a model find their counterparts."""

    @property
    def required(self) -> Collection[str]:
        """The names that every file must have."""

    def counterpart(
        self, file: int, name: str, h: Histogram | Problem, options: Options
    ) -> Counterpart | Problem:
        """Return what a file's histogram is to be compared with."""


class Reference(NamedTuple):
    """A reference file as the baseline, or with `found` None, no baseline at all."""

    found: Found | None

    @property
    def required(self) -> Collection[str]:
        """The names that every file must have."""
        return self.found or ()

    def counterpart(
        self, file: int, name: str, h: Histogram | Problem, options: Options
    ) -> Counterpart | Problem:
        """Return the reference's histogram of that name."""
        if self.found is None:
            return Problem("skipped", "It has no model. Give it one, or a reference.")
        if (other := self.found.get(name)) is None:
            return Problem("skipped", "It is only in this file, not in the reference.")
        if isinstance(other, Histogram):
            return Counterpart(other, "the reference")
        is_same_kind = isinstance(h, Problem) and h.status == other.status == "skipped"
        if is_same_kind:
            return other
        return Problem("error", f"In the reference: {other.reason}")
