"""Read the objects of one file."""

from __future__ import annotations

import collections
import zlib
from collections.abc import Collection
from typing import NamedTuple

from histgof._check.choices.files import Source
from histgof._check.choices.rules import Rules, matches
from histgof._check.reading.found import FileInfo, Problem, Scan, unread
from histgof._check.reading.twins import fingerprint
from histgof._errors import HistgofError
from histgof._files.opening import RootFile, UnreadableError, opened
from histgof._files.stored import Keyed
from histgof._files.walk import Item, Unopened, holds_objects, is_directory, walk
from histgof._kinds import values
from histgof._records import Record
from histgof._records.histogram import Histogram
from histgof._sources import in_file, numbers, root
from histgof._sources.in_file import TooLargeError


class Part(NamedTuple):
    """One of `parts` shares of the objects, which is the same in every file."""

    number: int = 0
    parts: int = 1

    def has(self, name: str) -> bool:
        """Tell whether an object is in this part."""
        if self.parts == 1:
            return True
        return zlib.crc32(name.encode(errors="replace")) % self.parts == self.number


WHOLE = Part()


class Task(NamedTuple):
    """The `file`-th file of a run. `names` and `part` narrow the work to some objects.

    It may have a `reference` of its own. What it holds is `kept` for the next pass over
    the files, if that takes no more than `room` bytes.
    """

    file: int
    source: Source
    names: frozenset[str] | None = None
    reference: Source | None = None
    part: Part = WHOLE
    room: int = 0
    kept: Scan | None = None


def read(rules: Rules, task: Task) -> Scan:
    """Do a worker's share of reading."""
    if task.kept is None:
        return scan(task.source, rules, task.names, task.part)
    info, found = task.kept
    if task.names is not None:
        found = {name: x for name, x in found.items() if name in task.names}
    return Scan(info, found)


def scan(
    source: Source,
    rules: Rules,
    names: Collection[str] | None = None,
    part: Part = WHOLE,
) -> Scan:
    """Read the objects that the rules select, or just those among `names`."""
    try:
        with opened(source.location) as file:
            return _scan(file, source, rules, names, part)
    except (UnreadableError, MemoryError) as error:
        reason = str(error).replace(repr(source.location), repr(source.path), 1)
        if isinstance(error, MemoryError):
            reason = f"Cannot read {source.path!r}: there is not enough memory."
        return Scan(FileInfo(source.path, reason), {})


def _scan(
    file: RootFile,
    source: Source,
    rules: Rules,
    names: Collection[str] | None,
    part: Part,
) -> Scan:
    def enter(item: Item) -> bool:
        inside = f"{item.name}/"
        # What a rule means for one object depends on all that it matches.
        needed = (
            names is None
            or bool(rules.rules)
            or any(x.startswith(inside) for x in names)
        )
        return needed and (is_directory(item) or not rules.ignores(item.name))

    found: dict[str, Record | Problem] = {}
    others: collections.Counter[str] = collections.Counter()
    unmatched, objects, histograms = set(rules.patterns), 0, []
    for item in walk(file, source.path, enter, inside=source.inside):
        if isinstance(item, Item) and not _needs_a_row(item, rules):
            if isinstance(item.stored, Keyed):  # and not a line or a colour in a canvas
                others[item.classname] += 1
            continue
        objects += 1
        if unmatched:
            unmatched = {x for x in unmatched if not matches(item.name, x)}
        is_named = names is None or item.name in names
        if isinstance(item, Unopened):
            if is_named and rules.may_select_within(item.name):
                found[item.name] = _unopened(item)
        elif rules.selects(item.name) and not holds_objects(item):
            if (kind := _kind(item, rules)) == "histogram":
                histograms.append(item.name)
            if is_named:
                found[item.name] = (
                    _read(item, rules) if part.has(item.name) else unread(kind)
                )
    records = {k: x for k, x in found.items() if not isinstance(x, Problem)}
    uuid = file.uproot.fUUID + source.inside.encode(errors="replace")
    info = FileInfo(
        source.path,
        was_not_closed=file.was_not_closed,
        fingerprint=None if rules.identical else fingerprint(records, uuid),
        matched=frozenset(rules.patterns) - unmatched,
        objects=objects,
        selected=len(found),
        others=tuple(others.items()),
        fitting=rules.fitting(histograms),
    )
    return Scan(info, found)


def _kind(item: Item, rules: Rules) -> str | None:
    kind = root.kind_of(item.classname)
    return "values" if kind == "histogram" and rules.holds_values(item.name) else kind


def _needs_a_row(item: Item, rules: Rules) -> bool:
    if rules.identical and isinstance(item.stored, Keyed) and in_file.is_tree(item):
        return True
    return in_file.may_hold_histograms(item) or (
        rules.identical and numbers.holds_numbers(item.classname)
    )


def _unopened(item: Unopened) -> Problem:
    problem = Problem.of(item.error)
    return problem._replace(cause="damaged") if problem.cause == "faulty" else problem


def _read(item: Item, rules: Rules) -> Record | Problem:
    try:
        h = in_file.read(item, rules.max_bins)
        if isinstance(h, Histogram) and rules.holds_values(item.name):
            return values.from_histogram(h)
        return h
    except Exception as error:  # noqa: BLE001 - one object must not end the run
        problem = Problem.of(error)._replace(kind=_kind(item, rules))
        if rules.identical and in_file.is_tree(item):
            return problem._replace(reason="A tree's entries are not compared.")
        if rules.identical and not isinstance(
            error, UnreadableError | TooLargeError | MemoryError
        ):
            try:
                return problem._replace(numbers=numbers.numbers_of(item))
            except (HistgofError, MemoryError) as damage:
                return Problem.of(damage)
        return problem
