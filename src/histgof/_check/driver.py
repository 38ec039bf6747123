"""Compare every file with its baseline, until the baseline stays as it is."""

from __future__ import annotations

import sys

from histgof._check.baselines.reference import Baseline
from histgof._check.compare.comparer import Comparer, KnownNoise
from histgof._check.compare.comparison import Comparison
from histgof._check.configuration.rules import Rules
from histgof._check.engine import Engine
from histgof._check.noise.evidence import Evidence, Noise, allow_for_noise
from histgof._check.pictures import Pictures
from histgof._messages import Message


class Driver:
    """Holds the latest comparisons, by file and name."""

    def __init__(
        self,
        baseline: Baseline,
        rules: Rules,
        alpha: float,
        engine: Engine,
        noise: Noise | None,
        *,
        draws: bool = False,
    ) -> None:
        self.pictures, self._draws = Pictures(), draws
        self.baseline, self.noise = baseline, noise
        self._rules, self._alpha, self._engine = rules, alpha, engine
        self._comparisons: dict[tuple[int, str], Comparison] = {}
        self._warnings: dict[tuple[Message, ...], tuple[Message, ...]] = {}

    def run(self) -> list[Evidence]:
        """Return the evidence on every object of every file."""
        names, comparisons = None, self._comparisons.values()
        while True:
            self._test(names)
            if self.noise is not None and (names := self.noise.learn(comparisons)):
                continue
            level = self._alpha / max(sum(x.test is not None for x in comparisons), 1)
            evidence = [
                allow_for_noise(self._with_peers(x), self.noise, level)
                for x in comparisons
            ]
            if not (names := self.baseline.exclude_outliers(evidence, self._alpha)):
                self._comparisons.clear()
                return evidence + list(map(Evidence, self.baseline.untested()))

    def _comparer(self) -> Comparer:
        return Comparer(
            self._rules,
            self._alpha,
            self.baseline.counterparts,
            self.noise.known if self.noise else KnownNoise(),
            draws=self._draws,
            measures=self.noise is not None or self._rules.has_models,
        )

    def _test(self, names: frozenset[str] | None) -> None:
        """Test some objects again, or all for the first time."""
        tasks = self.baseline.tasks
        tasks = tasks if names is None else [x._replace(names=names) for x in tasks]
        for done in self._engine.map("Testing", self._comparer(), tasks):
            self.baseline.inventory.add(done)
            for x in done.answers.values():
                self.pictures.add(x)
                # This is held for every object of every file, so it keeps one copy of what recurs.
                name, warnings = (
                    sys.intern(x.name),
                    self._warnings.setdefault(x.warnings, x.warnings),
                )
                self._comparisons[x.number, name] = x._replace(
                    name=name,
                    title=sys.intern(x.title),
                    warnings=warnings,
                    picture=None,
                )

    def _with_peers(self, x: Comparison) -> Comparison:
        """Let the other files say whether a test was due, as a model cannot."""
        inventory = self.baseline.inventory
        if x.name in inventory.modelled and not x.is_broken:
            return inventory.against_peers(x) or x
        return x
