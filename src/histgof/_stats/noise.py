"""Learn how much a statistic really scatters, and judge it by that.

Several entries from one event make bins scatter more than their errors say, and move
together. The chi-square is then about a multiple of one with fewer degrees of freedom.
That is the second-order correction of Rao and Scott. As the multiple is itself
estimated, the test is an F test.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from histgof._stats import tails
from histgof._stats.cells import TINY
from histgof._typing import Bools, Floats, Ints

# An estimate takes this many other jobs. Three leave two degrees of freedom.
LEAST_OTHERS = 3
# Jobs are set aside as bad only while this many remain, and never more than this many.
_LEAST_KEPT, _MOST_BAD = 4, 20
# The scale of the modes is estimated from few jobs, and too small a one gives false
# alarms. So it is raised by this over their degrees of freedom. Tuned on toys of 6 jobs.
_CAUTION = 2.0
# The others' variance along a job's own direction counts this much: little without excess
# noise, where it is mere chance, and most from this factor on, where clusters have heavy
# tails too. Tuned on the toys of the study.
_OWN_DIRECTION, _NOISY_FACTORS = (0.7, 1.7), (1.0, 1.6)
# The other objects of a report count for up to this many degrees of freedom, but for at most
# twice an object's own. More would raise false alarms on a lone noisy object with two bins.
_PRIOR_FREEDOM, _PRIOR_PER_OWN = 12.0, 2.0
# The learned noise starts to count once the jobs show an excess of 1 sigma, and counts in full
# from 2.5. Estimates carry small biases, so no excess is known to better than 3 %. If it is
# not known to 9 %, as from 20 jobs and 15 groups, a harmful one could hide. Tuned on toys.
_EVIDENCE, _BEST_KNOWN, _PRECISE = (1.0, 2.5), 0.03, (0.09, 0.12)
# The square of a larger statistic may overflow.
_HUGE = 1e100


class Scatter(NamedTuple):
    """Over `groups` terms, the statistic is `factor` times too large, and has `modes`.

    The factor is known with `freedom` degrees of freedom for each mode.
    """

    factor: float
    groups: float
    modes: float
    freedom: float

    def log_pvalue(self, statistic: float, ndof: float) -> float:
        """Judge a statistic, which may have other groups, by this noise alone."""
        scale = self.factor * self.groups / self.modes
        # Joining groups keeps the modes in which they move together.
        modes = (
            self.modes * ndof / self.groups
            if ndof >= self.groups
            else min(self.modes, ndof)
        )
        ratio = statistic / (scale * modes + TINY)
        return tails.log_f_tail(ratio, modes, self.modes * self.freedom)

    def moderated(self, typical: float) -> Scatter:
        """Borrow from other objects' `typical` factor, much as limma's moderated F does.

        The factor is never lowered. One far above the typical one borrows little.
        """
        own = self.modes * self.freedom
        prior = _PRIOR_FREEDOM * typical / max(self.factor, typical)
        prior = min(prior, _PRIOR_PER_OWN * own)
        mixed = (own * self.factor + prior * typical) / (own + prior)
        return self._replace(
            factor=max(self.factor, mixed), freedom=(own + prior) / self.modes
        )


def evidence_of_noise(scatters: Sequence[Scatter]) -> float:
    """Return 0 if the objects of some jobs show that their errors hold, and up to 1 if not.

    An F test costs power, which is wasted where the fills are independent.
    """
    if not scatters:
        return 1.0
    factor, groups, modes, freedom = np.array(scatters).T
    variance = 2 / (freedom * groups)
    scale = factor * groups / modes / (1 + _CAUTION / freedom)
    sigmas = []
    for excess, weight in (
        (factor - 1, 1 / variance),
        (scale - 1, 1 / (variance + (2 / freedom) ** 2)),
    ):
        together = (
            excess
            @ weight
            / weight.sum()
            / math.hypot(weight.sum() ** -0.5, _BEST_KNOWN)
        )
        alone = (excess * np.sqrt(weight)).max() - math.sqrt(2 * math.log(len(weight)))
        sigmas += [together, alone]
    error = (1 / variance).sum() ** -0.5
    return float(
        max(
            np.interp(max(sigmas), _EVIDENCE, (0, 1)),
            np.interp(error, _PRECISE, (0, 1)),
        )
    )


def pull_moments(pulls: Floats) -> tuple[float | None, float | None]:
    """Return the pulls' kurtosis, and the correlation between neighbours."""
    if not 0 < (total := float(pulls.dot(pulls))) < _HUGE:
        return None, None
    squares = pulls * pulls
    return (
        len(pulls) * float(squares.dot(squares)) / total / total,
        float(pulls[1:].dot(pulls[:-1])) / total,
    )


def from_comparisons(
    statistics: Floats, ndofs: Floats, kurtosis: float, correlation: float
) -> Scatter:
    """Learn from comparisons that are known to be sound, and from how their pulls behave."""
    factor, groups = float(statistics.sum() / ndofs.sum()), float(ndofs.mean())
    # Heavy tails mean that a few groups make most of the statistic.
    modes = groups * min(2 / max(kurtosis - 1, TINY), 1)
    # So do neighbours that move together, as in an autoregressive series.
    beyond_chance = max(max(correlation, 0) ** 2 - 1 / float(ndofs.sum()), 0)
    modes *= (1 - beyond_chance) / (1 + beyond_chance)
    if len(ndofs) > LEAST_OTHERS and factor > 0:
        spread = float((statistics / ndofs).var(ddof=1)) / factor**2
        modes = min(modes, 2 / (spread * (1 + _CAUTION / len(ndofs)) + TINY))
    return Scatter(factor, groups, max(modes, 1.0), float(len(ndofs)))


class Jobs(NamedTuple):
    """Each job's pulls against the others, on common bins, and its degrees of freedom.

    `share` is its part in the sum of the jobs, and 0 if it is not in that sum.
    """

    pulls: Floats
    ndofs: Floats
    share: Floats


@np.errstate(over="ignore")
def from_jobs(jobs: Jobs, level: float) -> list[Scatter] | None:
    """Return the noise of each job's others, and last that of all.

    Jobs that differ at the `level` are left out. They are tried from the worst on, so that
    several cannot hide each other, as in Rosner's test for outliers.
    """
    kept = jobs.share > 0
    if (count := np.count_nonzero(kept)) <= LEAST_OTHERS:
        return None
    gram = jobs.pulls @ jobs.pulls.T
    statistics = gram.diagonal()
    worst = np.argsort(-statistics / jobs.ndofs * kept, kind="stable")
    worst = worst[: min(count - _LEAST_KEPT, (count - 1) // 2, _MOST_BAD)]
    rank = np.full(len(kept), len(kept))
    rank[worst] = np.arange(len(worst))
    rests = kept & (rank > np.arange(len(worst))[:, None])
    for job, rest, scatter in zip(
        worst, rests, _estimate(gram, jobs, rests, worst), strict=True
    ):
        found = float(statistics[job]), float(jobs.ndofs[job])
        if max(scatter.log_pvalue(*found), tails.chi2_tail(*found)[1]) < math.log(
            level
        ):
            kept = rest
    others = kept & ~np.eye(len(kept) + 1, len(kept), dtype=bool)
    return _estimate(gram, jobs, others, np.arange(len(kept)))


def _estimate(gram: Floats, jobs: Jobs, sets: Bools, judged: Ints) -> list[Scatter]:
    """Estimate from each set of jobs. The first sets are each for one `judged` job.

    Up to a factor, a job's pulls are its own noise less a common part that grows with the
    root of its size. That part is projected out, and with it what a bad job adds to all.
    """
    own = np.sqrt(1 - jobs.share)
    gram = gram * own * own[:, None]
    member = sets.astype(float)
    common = member * np.sqrt(jobs.share)
    common /= np.sqrt((common**2).sum(axis=1, keepdims=True))
    along = common @ gram
    shared, squares = (along * common).sum(axis=1), member @ gram**2
    count = member.sum(axis=1)
    n = count - 1
    t1 = np.maximum(member @ gram.diagonal() - shared, 0) / n
    trace = (
        (squares * member).sum(axis=1) - 2 * (along**2 * member).sum(axis=1) + shared**2
    )
    t2 = (trace - n * t1**2) / ((n - 1) * (n + 2))
    scale = t2 / (t1 + TINY) * (1 + _CAUTION / n)
    # Far in the tail, a sound job lies along the largest mode, which sets the scale there.
    at = np.arange(len(judged)), judged
    direction = (squares[at] - along[at] ** 2) / (
        n[at[0]] * gram.diagonal()[judged] + TINY
    )
    groups = member @ jobs.ndofs / count
    direction *= np.interp(t1 / groups, _NOISY_FACTORS, _OWN_DIRECTION)[at[0]]
    scale[at[0]] = np.maximum(scale[at[0]], direction)
    modes = np.clip(t1 / (np.maximum(scale, 0) + TINY), 1, groups)
    return [Scatter(*x) for x in np.array([t1 / groups, groups, modes, n]).T.tolist()]
