"""Add up the files of a production, and count each set of events once."""

from __future__ import annotations

from collections.abc import Mapping
from typing import NamedTuple

from histgof import _kinds
from histgof._bins.combine import Summands
from histgof._check.choices.rules import Rules
from histgof._check.comparing.sides import Side, measure
from histgof._check.reading import scan
from histgof._check.reading.found import FileInfo, Problem, Scan, bytes_in
from histgof._check.reading.scan import Task
from histgof._check.reading.twins import find_twins

_EMPTY = Problem("empty", "It is empty.")
_THIN = Problem("thin", "Its sum of weights is not positive.")


class Terms(NamedTuple):
    """The objects of a file that can be added up, and the state of all.

    The objects themselves are `kept` if the task has room for them.
    """

    info: FileInfo
    terms: dict[str, Summands]
    sides: dict[str, Side]
    kinds: dict[str, str | None]
    modelled: set[str]
    kept: Scan | None


def read_terms(rules: Rules, task: Task) -> Terms:
    """Do a worker's share."""
    info, found = scan.read(rules, task)
    terms, sides, modelled = {}, {}, set()
    rules = rules.for_file(info.fitting)
    for name, h in found.items():
        try:
            setup = rules.setup(name, h)
            if setup.has_model:
                modelled.add(name)
            if isinstance(h, Problem):
                sides[name] = Side(h)
                continue
            terms[name] = _kinds.named(h.kind).summands(h, setup.options)
            side = sides[name] = measure(h)
            if not side.strength:
                sides[name] = side._replace(problem=_THIN if side.entries else _EMPTY)
        except Exception as error:  # noqa: BLE001 - one object must not end the run
            sides[name] = Side(Problem.of(error))
    kept = Scan(info, found) if task.room and bytes_in(found) <= task.room else None
    return Terms(
        info, terms, sides, {k: x.kind for k, x in found.items()}, modelled, kept
    )


def twins_among(infos: Mapping[int, FileInfo]) -> list[list[int]]:
    """Return the groups of files that hold the same events, by their numbers."""
    numbers = list(infos)
    groups = find_twins([info.fingerprint for info in infos.values()])
    return [[numbers[i] for i in group] for group in groups]
