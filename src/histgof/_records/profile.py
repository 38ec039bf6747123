"""The record of a profile, whose bins hold the mean of some y."""

from __future__ import annotations

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from histgof._records.axis import Axis
from histgof._records.histogram import Histogram
from histgof._typing import Floats, Settings


@dataclass(frozen=True, slots=True)
class Profile:
    """The histogram of the `entries`, and their weighted sums of y and of y squared.

    y is counted from `offset`, which keeps the digits of a small spread far from zero.
    """

    kind: ClassVar[str] = "profile"

    entries: Histogram
    sumwy: Floats
    sumwy2: Floats
    offset: float = 0.0

    @property
    def axes(self) -> tuple[Axis, ...]:
        """The axes, which do not include y."""
        return self.entries.axes

    @property
    def title(self) -> str:
        """The title."""
        return self.entries.title

    @property
    def settings(self) -> Settings:
        """What else decides how it is shown."""
        return self.entries.settings

    @property
    def arrays(self) -> dict[str, Floats]:
        """All its numbers, by what they mean."""
        return {
            "contents": self.sumwy,
            "errors": self.sumwy2,
            "entries": self.entries.sumw,
            "weights": self.entries.variances,
        }

    def counted_from(self, offset: float) -> Profile:
        """Return the same profile with another offset."""
        if not (shift := self.offset - offset):
            return self
        sumwy = self.sumwy + shift * self.entries.sumw
        return Profile(
            self.entries, sumwy, self.sumwy2 + shift * (self.sumwy + sumwy), offset
        )


def from_means(entries: Histogram, means: Floats, deviations: Floats) -> Profile:
    """Return a profile, given each bin's mean and its weighted squared deviations."""
    filled = entries.variances != 0
    known = means[filled & np.isfinite(means)]
    offset = float(np.median(known)) if len(known) else 0.0
    with np.errstate(invalid="ignore", over="ignore"):
        y = np.where(filled, means - offset, 0)
        sumwy2 = np.where(filled, deviations, 0) + entries.sumw * y * y
        return Profile(entries, entries.sumw * y, sumwy2, offset)
