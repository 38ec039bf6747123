"""The record of an efficiency."""

from __future__ import annotations

from dataclasses import dataclass
from typing import ClassVar

from histgof._records.axis import Axis
from histgof._records.histogram import Histogram
from histgof._typing import Floats, Settings


@dataclass(frozen=True, slots=True)
class Efficiency:
    """The histograms of the entries that passed, and of all, on the same axes."""

    kind: ClassVar[str] = "efficiency"

    passed: Histogram
    total: Histogram
    title: str = ""
    settings: Settings = ()

    @property
    def axes(self) -> tuple[Axis, ...]:
        """The axes."""
        return self.total.axes

    @property
    def arrays(self) -> dict[str, Floats]:
        """All its numbers, by what they mean."""
        return {
            "contents": self.passed.sumw,
            "errors": self.passed.variances,
            "entries": self.total.sumw,
            "weights": self.total.variances,
        }
