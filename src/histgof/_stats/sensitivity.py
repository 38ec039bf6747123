"""The smallest change that a test would fail nine times in ten."""

from __future__ import annotations

import functools
import math
from typing import NamedTuple

import scipy

POWER = 0.9
_SIGMAS_FOR_POWER = 1.2816
# Halving an interval this often leaves a thousandth of it.
_BISECTIONS = 10
# Projected on a smooth mode, what a tolerance allows in each group adds up to this share.
_ALLOWED_IN_A_MODE = 0.8


class Response(NamedTuple):
    """A change x gives the chi-square a non-centrality of `information` x^2 / (1 + `slope` x).

    It then has `ndof`, and x can reach `limit`. `shares` says how much of that each smooth
    part of the combined test gets, and has its degrees of freedom. A tolerance takes
    `allowed` off the length of the pulls. `of_yield` is the information in the yield.
    Rebinning may have `hidden` so much of the change.
    """

    information: float
    slope: float
    ndof: int
    limit: float
    shares: tuple[tuple[str, float, int], ...] = ()
    allowed: float = 0.0
    of_yield: float = 0.0
    hidden: float = 0.0

    def change_for(self, noncentrality: float) -> float:
        """Return the change that gives a non-centrality, or infinity if none can."""
        if not (self.information > 0 and noncentrality < math.inf):
            return math.inf
        half = noncentrality * self.slope / self.information / 2
        change = (
            self.hidden
            + half
            + math.sqrt(half * half + noncentrality / self.information)
        )
        return change if change <= self.limit else math.inf

    def for_chi2(self, critical: float, freedom: float, factor: float = 1.0) -> float:
        """Return the change that takes a chi-square beyond a value. Noise has a `factor`."""
        unit = factor * self.ndof / freedom
        allowed = self.allowed / math.sqrt(unit)
        return self.change_for(unit * noncentrality(critical / unit, freedom, allowed))

    def for_mode(
        self, critical: float, freedom: int, factor: float, share: float
    ) -> float:
        """Return the same for a smooth part, which gets a `share` of the change."""
        sigmas = math.sqrt(factor * noncentrality(critical / factor, freedom))
        return self.change_for(
            (sigmas + _ALLOWED_IN_A_MODE * self.allowed) ** 2 / (share + 1e-300)
        )


@functools.lru_cache(maxsize=4096)
def noncentrality(critical: float, ndof: float, allowed: float = 0.0) -> float:
    """Return that at which a chi-square exceeds a value nine times in ten.

    With a tolerance, each pull first loses its share of `allowed`. The groups are then taken
    to be of one size, and their sum to have a gamma distribution.
    """
    if not critical < 1e6:  # where it is Gaussian
        return (math.sqrt(critical) + _SIGMAS_FOR_POWER + allowed) ** 2
    plain = max(float(scipy.special.chndtrinc(critical, ndof, 1 - POWER)), 0.0)
    if not allowed:
        return plain
    each = allowed / math.sqrt(ndof)
    low, high = (
        math.sqrt(plain / ndof),
        math.sqrt(critical / ndof) + 2 * _SIGMAS_FOR_POWER + each,
    )
    for _ in range(_BISECTIONS):
        middle = (low + high) / 2
        mean, fourth = (
            a + b
            for a, b in zip(
                _moments(middle - each), _moments(-middle - each), strict=True
            )
        )
        scale = (fourth - mean**2) / (mean + 1e-300) + 1e-300
        is_found = (
            scipy.special.gammaincc(ndof * mean / scale, critical / scale) > POWER
        )
        low, high = (low, middle) if is_found else (middle, high)
    return ndof * high**2


def _moments(mean: float) -> tuple[float, float]:
    """Return the means of z^2 and z^4 above zero, for a Gaussian of width 1."""
    above, density = (
        math.erfc(-mean / math.sqrt(2)) / 2,
        math.exp(-(mean**2) / 2) / math.sqrt(2 * math.pi),
    )
    return (
        (mean**2 + 1) * above + mean * density,
        (mean**4 + 6 * mean**2 + 3) * above + (mean**3 + 5 * mean) * density,
    )
