"""Learn each object's noise from how the jobs of a production scatter about each other."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from histgof._check.comparing.finding import Finding
from histgof._check.comparing.weighing import Learned
from histgof._stats.noise import Jobs, Scatter, evidence_of_noise, from_jobs
from histgof._typing import Floats

# With fewer, a job could be judged only by two or three degrees of freedom.
LEAST_JOBS = 5
# A job is kept out of the estimate if it would fail at this share of alpha, so that
# looking for several bad jobs adds little to the false alarms.
_STRICTER = 0.25


class JobNoise:
    """The noise by name and job. Each job's comes from the others."""

    lacking = (
        "Too few other jobs have it to learn its noise, so it was tested as it is."
    )

    def __init__(self) -> None:
        self._scatters: dict[str, dict[str | None, dict[int | None, Scatter]]] = {}
        self._largest = 1.0
        self._evidence: dict[int | None, float] = {}

    def of(self, file: int | None, finding: Finding) -> Learned | None:
        """Return the noise for a file's object, or with `file` None for that of their sum."""
        found = {
            k: x.get(file) or x[None]
            for k, x in self._scatters.get(finding.row.name, {}).items()
        }
        gaps = {key: x for key, x in found.items() if key is not None}
        if file not in self._evidence:
            shapes = (x[None] for x in self._scatters.values() if None in x)
            self._evidence[file] = evidence_of_noise(
                [x.get(file) or x[None] for x in shapes]
            )
        # An object with next to no entries may owe them all to one event.
        return Learned(
            found.get(None),
            gaps,
            self._largest if finding.row.statistic is None else 1.0,
            self._evidence[file],
        )

    def factor(self, name: str) -> float:
        """Return how many times its errors an object's variance is."""
        scatters = self._scatters.get(name, {}).get(None)
        return scatters[None].factor if scatters else 1.0

    def learn(
        self, name: str, findings: Mapping[int, Finding], members: int, level: float
    ) -> None:
        """Learn from one object's findings. Bit i of `members` is set if job i is in the sum."""
        level *= _STRICTER
        found: dict[str | None, dict[int | None, Scatter]] = {}
        vectors = {
            k: x.pulls
            for k, x in findings.items()
            if x.pulls is not None and np.isfinite(x.pulls).all()
        }
        usable = {file: findings[file] for file in vectors}
        # A job with other bins still shows how large the noise is, if not how it is shared.
        pulls = np.zeros((len(vectors), max(map(len, vectors.values()), default=0)))
        for row, vector in zip(pulls, vectors.values(), strict=True):
            row[: len(vector)] = vector
        ndofs = np.array([x.row.ndof for x in usable.values()], float)
        found[None] = _learn(usable, pulls, ndofs, members, level)
        with_gaps = {
            k: x for k, x in findings.items() if x.gaps or x.row.pvalue is not None
        }
        for key in {gap.key for x in with_gaps.values() for gap in x.gaps}:
            sigmas = [
                [sum(y.sigma for y in x.gaps if y.key == key)]
                for x in with_gaps.values()
            ]
            found[key] = _learn(
                with_gaps, np.array(sigmas), np.ones(len(sigmas)), members, level
            )
        self._scatters[name] = {key: x for key, x in found.items() if x}

    def finish(self) -> None:
        """Note what holds for all objects, once all have been learned."""
        self._evidence.clear()
        self._largest = max([1.0, *map(self.factor, self._scatters)])


def _learn(
    findings: Mapping[int, Finding],
    pulls: Floats,
    ndofs: Floats,
    members: int,
    level: float,
) -> dict[int | None, Scatter]:
    size = np.array(
        [(members >> k & 1) * max(x.side.entries, 1) for k, x in findings.items()],
        float,
    )
    found = from_jobs(Jobs(pulls, ndofs, size / max(size.sum(), 1)), level)
    return dict(zip([*findings, None], found, strict=True)) if found else {}
