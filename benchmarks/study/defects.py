"""The defects against which power is measured.

Each is as large as it takes for an ideal chi-square over all bins, with known
variances, to find it about half of the time.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from scipy import optimize, special, stats

from histgof._typing import Floats
from study.toys import Case

Defect = Callable[[np.random.Generator], Floats]


def tilt(case: Case) -> Defect:
    """Multiply the density by exp(a x) or exp(-a x)."""
    x = case.cells[0][0] - 0.5
    slope = _strength(case, lambda a: np.exp(a * x))
    return lambda rng: np.exp(rng.choice([-1, 1]) * slope * x)


def bump(case: Case) -> Defect:
    """Add events to one bin, any of those that expect 5 effective entries."""
    where = case.cells[1]
    bins = np.flatnonzero(case.model**2 / case.moment(2) >= 5)
    heights = [_strength(case, lambda a, i=i: 1 + a * (where == i)) for i in bins]

    def draw(rng: np.random.Generator) -> Floats:
        i = rng.integers(len(bins))
        return 1 + heights[i] * (where == bins[i])

    return draw


def _strength(case: Case, change: Callable[[float], Floats]) -> float:
    ndof = len(case.model) - 1
    wanted = special.chndtrinc(stats.chi2.isf(0.05, ndof), ndof, 0.5)
    scale = (
        case.moment(2)
        / case.model
        * (1 + (1 / case.reference if case.reference else 0))
    )

    def deviance(a: float) -> float:
        changed = case.moment(1, change(a))
        null = case.model * (changed / scale).sum() / (case.model / scale).sum()
        return float((2 * special.kl_div(changed, null) / scale).sum()) - wanted

    return float(optimize.brentq(deviance, 1e-6, 20))


DEFECTS = {"tilt": tilt, "bump": bump}
