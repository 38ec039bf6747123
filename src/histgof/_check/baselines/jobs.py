"""Hold each file against the others, and keep the bad ones from failing the good."""

from __future__ import annotations

import collections
import math
from collections.abc import Collection, Mapping, Sequence

from histgof._check.baselines.adding import Adder
from histgof._check.baselines.pool import Pool
from histgof._check.baselines.reference import Baseline
from histgof._check.configuration.files import Source
from histgof._check.configuration.rules import Rules
from histgof._check.engine import Engine
from histgof._check.engine.task import Task
from histgof._check.noise.evidence import Evidence, adjusted_pvalues
from histgof._check.reading.duplicates import find_duplicates

# Files within this share of the worst one's significance leave the pool along with it.
_ABOUT_AS_BAD = 0.8


class OtherJobs(Baseline):
    """The pool of the readable files. Outliers are taken out of it object by object."""

    def __init__(self, files: Sequence[Source], rules: Rules, engine: Engine) -> None:
        super().__init__([Task(number, x) for number, x in enumerate(files)])
        self.counterparts = self.pool = Pool()
        self._rules, self._engine = rules, engine
        self._excluded: dict[str, set[int]] = collections.defaultdict(set)

        self._add(None)
        prints = {k: x.fingerprint for k, x in self.inventory.files.items()}
        for group in find_duplicates(prints):
            self.pool.original |= dict.fromkeys(group, group[0])
            if len({prints[number] for number in group}) > 1:
                self.pool.rerun.add(group[0])
        if self.pool.original:
            self._add(None)

    @property
    def count(self) -> int:
        """The number of jobs with different events."""
        return len({self.original(x.number) for x in self.tasks})

    def original(self, number: int) -> int:
        """Return the first file that holds the same events."""
        return self.pool.original.get(number, number)

    def excluded(self, name: str) -> int:
        """Return how many jobs have been taken out of an object's sum."""
        return len(self._excluded.get(name, ()))

    def exclude_outliers(
        self, evidence: Collection[Evidence], alpha: float
    ) -> frozenset[str]:
        """Take the worst of the failing files out of each sum."""
        failing: dict[str, dict[int, tuple[float, float]]] = collections.defaultdict(
            dict
        )
        for x, adjusted in zip(evidence, adjusted_pvalues(evidence), strict=True):
            if x.flow or (adjusted is not None and adjusted <= alpha):
                name, test = x.comparison.name, x.comparison.test
                number = self.original(x.comparison.number)
                if self.pool.members(name) >> number & 1:
                    sigma = max(x.significance or 0.0, x.flow.sigma if x.flow else 0.0)
                    failing[name][number] = (
                        sigma,
                        (test.yield_ratio if test else 0.0) or 0.0,
                    )

        sizes = {name: self.pool.members(name).bit_count() for name in failing}
        return self.exclude(
            {name: _worst(x, sizes[name]) for name, x in failing.items()}
        )

    def exclude(self, worst_first: Mapping[str, list[int]]) -> frozenset[str]:
        """Take files out of some objects' sums. Return the names that have changed."""
        changed = set()
        for name, numbers in worst_first.items():
            size, excluded = self.pool.members(name).bit_count(), self._excluded[name]
            # The majority defines what is right, and it takes two files to agree.
            room = size - max(2, math.ceil((size + len(excluded)) / 2))
            if room > 0:
                excluded.update(numbers[:room])
                changed.add(name)
        if changed:
            self._add(frozenset(changed))
        return frozenset(changed)

    def _add(self, names: frozenset[str] | None) -> None:
        """Sum some objects anew, or all, without duplicates and outliers."""
        for name in list(self.pool.sums) if names is None else names:
            del self.pool.sums[name]
        tasks = [
            x._replace(names=names)
            for x in self.tasks
            if self.original(x.number) == x.number
        ]
        is_first = not self.inventory.files
        for done in self._engine.map(
            "Adding", Adder(self._rules), tasks, keep=is_first
        ):
            self.inventory.add(done)
            for name, x in done.answers.items():
                if x.summands and x.number not in self._excluded.get(name, ()):
                    self.pool.add(x.number, name, x.summands)
        self.tasks = self.inventory.readable(self.tasks)


def _worst(suspects: dict[int, tuple[float, float]], size: int) -> list[int]:
    """Choose among files, given each one's significance and yield ratio."""
    ranked = sorted(suspects, key=lambda file: -suspects[file][0])
    least = _ABOUT_AS_BAD * suspects[ranked[0]][0]
    ranked = [x for x in ranked if suspects[x][0] >= least] or ranked[:1]
    # A file that outweighs all the others makes them look as bad as itself.
    return [x for x in ranked if suspects[x][1] > size - 1] or ranked
