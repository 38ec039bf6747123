"""Compare every file with its baseline, until the baseline stays as it is."""

from __future__ import annotations

import collections
import sys
from collections.abc import Iterator

from histgof._check.baselines.reference import Baseline
from histgof._check.compare.comparer import Comparer, KnownNoise
from histgof._check.compare.comparison import Comparison
from histgof._check.configuration.rules import Rules
from histgof._check.engine import Engine
from histgof._check.noise.evidence import Evidence, Noise, allow_for_noise
from histgof._check.noise.jobs import JobNoise
from histgof._kinds.result import Result
from histgof._messages import Message


class Driver:
    """Holds the latest evidence by file and name. A `learner` is the noise as it is learned."""

    def __init__(
        self,
        baseline: Baseline,
        rules: Rules,
        alpha: float,
        engine: Engine,
        noise: Noise | None = None,
        learner: JobNoise | None = None,
    ) -> None:
        self.baseline, self._rules, self._alpha, self._engine = (
            baseline,
            rules,
            alpha,
            engine,
        )
        self._noise, self._learner = learner or noise, learner
        self._evidence: dict[tuple[int, str], Evidence] = {}
        self._warnings: dict[tuple[Message, ...], tuple[Message, ...]] = {}

    def run(self) -> list[Evidence]:
        """Return the evidence on every object of every file."""
        self._test(None)
        if self._learner is not None and (noisy := self._learner.widen_groups()):
            self._test(noisy)
        while names := self.baseline.exclude_outliers(
            self._evidence.values(), self._alpha
        ):
            self._test(names)
        evidence = list(map(self._with_peers, self._evidence.values()))
        self._evidence.clear()
        return evidence + list(map(Evidence, self.baseline.untested()))

    def results(
        self, chosen: list[tuple[int, str]]
    ) -> dict[tuple[int, str], Result[Message]]:
        """Test a few objects again, given by file and name, for their whole results."""
        names = collections.defaultdict(set)
        for number, name in chosen:
            names[number].add(name)
        tasks = [
            x._replace(names=frozenset(names[x.number]))
            for x in self.baseline.tasks
            if x.number in names
        ]
        done = self._engine.map(
            "Plotting", self._comparer()._replace(keeps="result"), tasks
        )
        return {
            (x.number, x.name): x.result
            for y in done
            for x in y.answers.values()
            if x.result
        }

    def _comparer(self) -> Comparer:
        known = self._noise.known if self._noise else KnownNoise()
        return Comparer(
            self._rules,
            self._alpha,
            self.baseline.counterparts,
            known,
            "pulls" if self._learner else None,
        )

    def _compare(self, names: frozenset[str] | None) -> Iterator[Comparison]:
        tasks = self.baseline.tasks
        tasks = tasks if names is None else [x._replace(names=names) for x in tasks]
        for done in self._engine.map("Testing", self._comparer(), tasks):
            self.baseline.inventory.add(done)
            yield from done.answers.values()

    def _test(self, names: frozenset[str] | None) -> None:
        """Test some objects again, or all for the first time."""
        learner = self._learner
        for x in (
            learner.learn(self._compare, names) if learner else self._compare(names)
        ):
            evidence = allow_for_noise(x, self._noise, self.baseline.original(x.number))
            # This is held for every object of every file, so it keeps one copy of what recurs.
            x = x._replace(
                name=sys.intern(x.name),
                title=sys.intern(x.title),
                warnings=self._warnings.setdefault(x.warnings, x.warnings),
                deviations=(),
            )
            self._evidence[x.number, x.name] = evidence._replace(comparison=x)

    def _with_peers(self, evidence: Evidence) -> Evidence:
        """Let the other files say whether a test was due, as a model cannot."""
        x, inventory = evidence.comparison, self.baseline.inventory
        if (
            x.name in inventory.modelled
            and not x.is_broken
            and (fault := inventory.against_peers(x))
        ):
            return evidence._replace(comparison=fault)
        return evidence
