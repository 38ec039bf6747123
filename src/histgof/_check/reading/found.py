"""What reading a file yields: for each object a record, or what is wrong with it."""

from __future__ import annotations

import functools
from collections.abc import Mapping
from typing import Literal, NamedTuple, TypeAlias

from histgof._check.reading.twins import Fingerprint
from histgof._errors import EmptyError, HistgofError, ThinError, UntestableError
from histgof._records import Record
from histgof._typing import Floats

# Python's objects for one record, with what is remembered of it, take about this much.
_BYTES_BESIDES = 2000

Cause: TypeAlias = Literal[
    "absent", "empty", "thin", "untestable", "faulty", "damaged", "unusable", "unread"
]


class Problem(NamedTuple):
    """Why one side of a comparison cannot be tested.

    It is "damaged" if not even the names of what it holds are known. The other jobs are
    "unusable" if they have nothing to compare with, for which they answer themselves.
    It is "unread" if it is another worker's part. What must be identical keeps its
    `numbers`, though it cannot be tested.
    """

    cause: Cause
    reason: str
    kind: str | None = None
    numbers: dict[str, Floats] | None = None

    @classmethod
    def of(cls, error: Exception) -> Problem:
        """Classify whatever went wrong with one object, so that the run goes on."""
        if isinstance(error, UntestableError):
            if isinstance(error, ThinError):
                return cls(
                    "empty" if isinstance(error, EmptyError) else "thin", str(error)
                )
            return cls("untestable", str(error))
        if isinstance(error, HistgofError):
            return cls("faulty", str(error))
        if isinstance(error, MemoryError):
            remedy = "Allow more, or leave it out with --ignore."
            return cls("faulty", f"There is not enough memory for it. {remedy}")
        remedy = "If it is not damaged, please report this."
        return cls("faulty", f"It could not be handled ({error!r}). {remedy}")


Found: TypeAlias = Mapping[str, Record | Problem]


class FileInfo(NamedTuple):
    """What is remembered of a file.

    `matched` holds the user's globs that fit an object in it, and `fitting` the rules'
    that fit a histogram to be checked. `objects` counts those that may hold histograms,
    `selected` those among them that are to be checked, and `others` the rest, by class.
    """

    path: str
    unreadable: str = ""
    was_not_closed: bool = False
    fingerprint: Fingerprint | None = None
    matched: frozenset[str] = frozenset()
    objects: int = 0
    selected: int = 0
    others: tuple[tuple[str, int], ...] = ()
    may_be_void: bool = False
    fitting: frozenset[str] = frozenset()


class Scan(NamedTuple):
    """A file's objects by name, or what is wrong with them."""

    info: FileInfo
    found: Found


def bytes_in(found: Found) -> int:
    """Estimate the memory that a file's objects take."""
    records = (x for x in found.values() if not isinstance(x, Problem))
    numbers = sum(array.nbytes for x in records for array in x.arrays.values())
    return numbers + _BYTES_BESIDES * len(found)


@functools.cache
def unread(kind: str | None) -> Problem:
    """Return what stands for an object of which only the kind is known."""
    return Problem("unread", "", kind)


def damage_above(name: str, found: Found) -> Problem | None:
    """Return what is wrong with a directory or a container on the way to a name."""
    while name := name.rpartition("/")[0]:
        if isinstance(x := found.get(name), Problem) and x.cause == "damaged":
            return x
    return None
