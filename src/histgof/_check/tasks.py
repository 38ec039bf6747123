"""What a worker does with one file."""

from __future__ import annotations

from typing import NamedTuple

from histgof._check.baseline import Baseline
from histgof._check.judge import Judge
from histgof._check.rows import Row
from histgof._check.rules import Rules
from histgof._check.scan import FileInfo, Scan, scan
from histgof._result import GofResult


class Task(NamedTuple):
    """The `file`-th file, as the user named it and as a worker finds it.

    `names` narrows the work to some histograms.
    """

    file: int
    path: str
    location: str
    names: frozenset[str] | None = None


def read(rules: Rules, task: Task) -> Scan:
    """Return the file's histograms."""
    info, found = scan(task.location, rules, task.names)
    unreadable = info.unreadable.replace(repr(task.location), repr(task.path), 1)
    return Scan(info._replace(path=task.path, unreadable=unreadable), found)


def test(shared: tuple[Rules, Baseline], task: Task) -> tuple[FileInfo, list[Row]]:
    """Return the file's rows."""
    info, found = read(shared[0], task)
    if info.unreadable:
        return info, []
    return info, Judge(task.path, task.file, found, *shared).rows(task.names)


def results(shared: tuple[Rules, Baseline], task: Task) -> dict[str, GofResult | None]:
    """Return the whole results, which are too large to keep for every histogram."""
    _, found = read(shared[0], task)
    judge = Judge(task.path, task.file, found, *shared)
    return {name: judge.test(name)[1] for name in found}
