"""Learn each object's noise from how the jobs of a production scatter about each other."""

from __future__ import annotations

import collections
from collections.abc import Callable, Iterable, Mapping

import numpy as np

from histgof._check.baselines.jobs import OtherJobs
from histgof._check.compare.comparer import KnownNoise
from histgof._check.compare.comparison import Comparison
from histgof._check.noise.evidence import Learned
from histgof._errors import HistgofError
from histgof._messages import Message
from histgof._stats.noise import Jobs, Scatter, evidence_of_noise, from_jobs
from histgof._typing import Floats

# With fewer, a job could be judged only by two or three degrees of freedom.
_LEAST_JOBS = 5
# A job is kept out of the estimate if it would fail at this share of alpha, so that
# looking for several bad jobs adds little to the false alarms.
_STRICTER = 0.25
# Below this factor, the margin in the size of the groups is enough.
_NOISY = 1.3
# Clusters vary in size, which takes more than the factor alone. Tuned on toys of 200 jobs.
_GROUPS_PER_FACTOR = 3.0


class JobNoise:
    """The noise by name and job. Each job's comes from the others; None stands for all."""

    lacking = Message(
        "noise-unknown",
        "Too few other jobs have it to learn its noise, so it was tested as it is.",
    )

    def __init__(self, jobs: OtherJobs, alpha: float) -> None:
        if (count := jobs.count) < _LEAST_JOBS:
            template = (
                "`noise='jobs'` needs at least {least} readable job files with different "
                "events, and there are {count}. Add jobs, or give the JSON report of a "
                "comparison that you trust."
            )
            raise HistgofError(
                Message("few-jobs", template, least=_LEAST_JOBS, count=count)
            )
        self.known, self._jobs = KnownNoise(names=None), jobs
        self._level = alpha / max(jobs.inventory.objects, 1) * _STRICTER
        self._scatters: dict[str, dict[str | None, dict[int | None, Scatter]]] = {}
        self._evidence: dict[int, float] = {}
        self._largest = 1.0

    def of(self, file: int, comparison: Comparison) -> Learned:
        """Return the noise for a file's object."""
        scatters = self._scatters.get(comparison.name, {})
        found = {k: x.get(file) or x[None] for k, x in scatters.items()}
        if file not in self._evidence:
            shapes = (x[None] for x in self._scatters.values() if None in x)
            self._evidence[file] = evidence_of_noise(
                [x.get(file) or x[None] for x in shapes]
            )
        # An object with next to no entries may owe them all to one event.
        has_statistic = comparison.test and comparison.test.statistic is not None
        return Learned(
            shape=found.get(None),
            deviations={key: x for key, x in found.items() if key is not None},
            fallback=1.0 if has_statistic else self._largest,
            evidence=self._evidence[file],
        )

    def learn(
        self,
        compare: Callable[[frozenset[str]], Iterable[Comparison]],
        names: frozenset[str] | None,
    ) -> list[Comparison]:
        """Compare all jobs and learn from them, for a few objects at a time."""
        comparisons = []
        for batch in self._jobs.batches(names):
            by_name: dict[str, dict[int, Comparison]] = collections.defaultdict(dict)
            for x in compare(batch):
                by_name[x.name][x.number] = x
                comparisons.append(x._replace(pulls=None))
            for name, jobs in by_name.items():
                self._scatters[name] = self._of_object(
                    jobs, self._jobs.pool.members(name)
                )
        self._evidence.clear()
        self._largest = max([1.0, *self._factors().values()])
        return sorted(comparisons, key=lambda x: x.number)

    def widen_groups(self) -> frozenset[str]:
        """Give the noisy objects groups with enough independent entries. Return their names."""
        noisy = {name: x for name, x in self._factors().items() if x > _NOISY}
        clustering = {name: _GROUPS_PER_FACTOR * x for name, x in noisy.items()}
        self.known = KnownNoise(None, noisy, clustering)
        return frozenset(noisy)

    def _factors(self) -> dict[str, float]:
        return {k: x[None][None].factor for k, x in self._scatters.items() if None in x}

    def _of_object(
        self, jobs: Mapping[int, Comparison], members: int
    ) -> dict[str | None, dict[int | None, Scatter]]:
        """Learn from one object. Bit i of `members` is set if job i is in the sum."""

        def estimate(
            some: list[Comparison], pulls: Floats, ndofs: Floats
        ) -> dict[int | None, Scatter]:
            size = np.array(
                [(members >> x.number & 1) * max(x.own.entries, 1) for x in some], float
            )
            found = from_jobs(
                Jobs(pulls, ndofs, size / max(size.sum(), 1)), self._level
            )
            numbers = [*(x.number for x in some), None]
            return dict(zip(numbers, found, strict=True)) if found else {}

        vectors = {
            k: x.pulls
            for k, x in jobs.items()
            if x.pulls is not None and np.isfinite(x.pulls).all()
        }
        # A job with other bins still shows how large the noise is, if not how it is shared.
        pulls = np.zeros((len(vectors), max(map(len, vectors.values()), default=0)))
        for row, vector in zip(pulls, vectors.values(), strict=True):
            row[: len(vector)] = vector
        usable = [jobs[k] for k in vectors]
        ndofs = np.array([x.test.ndof for x in usable if x.test], float)
        found: dict[str | None, dict[int | None, Scatter]] = {
            None: estimate(usable, pulls, ndofs)
        }

        usable = [x for x in jobs.values() if x.deviations or x.test]
        for key in {y.key for x in usable for y in x.deviations}:
            sigmas = [
                [sum(y.sigma for y in x.deviations if y.key == key)] for x in usable
            ]
            found[key] = estimate(usable, np.array(sigmas), np.ones(len(usable)))
        return {key: x for key, x in found.items() if x}
