"""Which files have each object, and in what state: for the faults that no pair shows."""

from __future__ import annotations

import collections
from collections.abc import Iterator, Mapping

from histgof._check.comparing.finding import Finding
from histgof._check.comparing.outcomes import ABSENT, decide
from histgof._check.comparing.sides import Side, size_ratio
from histgof._check.reading.found import Found, Problem, damage_above
from histgof._check.rows import Row


class Census:
    """Counts the objects of the readable files. `reference` is what a reference holds.

    Its user notes the names that are `modelled`, and their `kinds`.
    """

    def __init__(self, reference: Found | None) -> None:
        self._reference = reference
        self.modelled: set[str] = set()
        self.kinds = {name: x.kind for name, x in (reference or {}).items()}
        self._files: list[tuple[str, frozenset[str], dict[str, Problem]]] = []
        self._name_sets: dict[frozenset[str], frozenset[str]] = {}
        self._having: collections.Counter[str] = collections.Counter()
        self._strength: dict[str, float] = collections.defaultdict(float)
        self._entries: dict[str, float] = collections.defaultdict(float)
        self._lacking: dict[str, Mapping[str, Side]] = {}

    def add(self, path: str, sides: Mapping[str, Side]) -> None:
        """Count a file. Little is kept of one in which all is well."""
        names = frozenset(sides)
        damage = {
            k: x.problem for k, x in sides.items() if x.problem and x.cause == "damaged"
        }
        self._files.append((path, self._name_sets.setdefault(names, names), damage))
        self._having.update(x for x in sides if x not in damage)
        for name, side in sides.items():
            self._entries[name] += side.entries
            if side.problem:
                self._lacking[path] = sides
            else:
                self._strength[name] += side.strength

    def add_findings(self, path: str, findings: list[Finding]) -> None:
        """Count a file that has been tested."""
        self.add(path, {x.row.name: x.side for x in findings})
        self.modelled.update(x.row.name for x in findings if x.has_model)
        self.kinds.update((x.row.name, x.row.kind) for x in findings)

    def has(self, name: str) -> bool:
        """Tell whether any file has an object."""
        return name in self._having

    def against_others(self, path: str, name: str) -> Row | None:
        """Return the row of an object that cannot be tested here, but in another file."""
        sides = self._lacking.get(path, {})
        if name not in self._strength or name not in sides or not sides[name].problem:
            return None
        pairs = [(x.entries, self._entries[k] - x.entries) for k, x in sides.items()]
        ratio = size_ratio(pairs) or 1 / (self._having[name] - 1)
        entries = self._entries[name] - sides[name].entries
        others = Side(None, entries, self._strength[name], "the other files")
        return Row(
            path, name, *decide(sides[name], others, ratio), kind=self.kinds.get(name)
        )

    def lacking(self) -> Iterator[tuple[str, str, Side]]:
        """Yield each file and name that has a problem."""
        for path, sides in self._lacking.items():
            yield from ((path, name, x) for name, x in sides.items() if x.problem)

    def missing(self) -> Iterator[Row]:
        """Yield a row for each object that a file should have, and has not."""
        required = list(self._reference or ()) + [
            name
            for name, count in self._having.items()
            if 2 * count >= len(self._files)
            and (
                self._reference is None
                or (name not in self._reference and name in self.modelled)
            )
        ]
        for path, names, damage in self._files:
            for name in required:
                if name not in names and not self._is_opened_in(names, name):
                    problem = damage_above(name, damage) or ABSENT
                    yield Row(
                        path,
                        name,
                        *decide(Side(problem), Side()),
                        kind=self.kinds.get(name),
                    )

    def _is_opened_in(self, names: frozenset[str], name: str) -> bool:
        """Tell whether a file has rows inside what cannot be opened in the reference."""
        theirs = (self._reference or {}).get(name)
        return (
            theirs is not None
            and theirs.kind is None
            and any(x.startswith(f"{name}/") for x in names)
        )
