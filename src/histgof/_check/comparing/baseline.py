"""What an object without a model is compared with."""

from __future__ import annotations

from typing import NamedTuple, Protocol

from histgof._check.comparing.outcomes import NO_MODEL
from histgof._check.reading.found import FileInfo, Found, Problem, damage_above
from histgof._errors import HistgofError
from histgof._options import Options
from histgof._records import Record


class Counterpart(NamedTuple):
    """What an object is compared with: the mean of `files` files."""

    record: Record | Problem
    label: str
    files: int = 1


class Baseline(Protocol):
    """Where the objects without a model find their counterparts."""

    def counterpart(
        self, file: int, name: str, h: Record | Problem, options: Options
    ) -> Counterpart:
        """Return what a file's object is to be compared with."""


class Reference(NamedTuple):
    """A reference file as the baseline, or with `found` None, no baseline at all."""

    found: Found | None

    def counterpart(
        self, file: int, name: str, h: Record | Problem, options: Options
    ) -> Counterpart:
        """Return the reference's object of that name."""
        if self.found is None:
            return Counterpart(NO_MODEL, "")
        other = self.found.get(name) or damage_above(name, self.found)
        alone = Problem("absent", "It is only in this file, not in the reference.")
        return Counterpart(other or alone, "the reference")


def unreadable_reference(info: FileInfo) -> HistgofError:
    """Return the error that ends a run."""
    return HistgofError(f"The reference is unreadable. {info.unreadable}")
