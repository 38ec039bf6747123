"""Tail probabilities, as logarithms so that they survive underflow."""

from __future__ import annotations

import math

import numpy as np
from scipy import special

_TINY = 1e-290


def chi2_tail(statistic: float, ndof: float) -> tuple[float, float]:
    """Return the p-value of a chi-square statistic, and its natural logarithm."""
    pvalue = float(special.chdtrc(ndof, statistic))
    if pvalue > _TINY:
        return pvalue, math.log(pvalue)
    if math.isinf(statistic):
        return 0.0, -math.inf
    return pvalue, _log_far_gamma_tail(ndof / 2, statistic / 2)


def _log_far_gamma_tail(a: float, x: float) -> float:
    """Return log Q(a, x) for x far above a, by Legendre's continued fraction."""
    fraction = 0.0
    for k in range(30, 0, -1):
        fraction = k * (a - k) / (x - a + 2 * k + 1 + fraction)
    return a * math.log(x) - x - math.lgamma(a) - math.log(x - a + 1 + fraction)


def significance(log_pvalue: float) -> float:
    """Return the one-sided significance in sigma, which is negative for p > 0.5."""
    return -float(special.ndtri_exp(min(log_pvalue, -1e-16)))


def log_binomial_tail(k: float, rest: float, p: float, q: float) -> float:
    """Return log P(K >= k) in k + rest trials. Counts may be fractional; q = 1 - p."""
    if k <= 0:
        return 0.0
    tail = float(special.betainc(k, rest + 1, p))
    if tail > _TINY:
        return math.log(tail)
    # This far out, the terms of the sum fall like a geometric series.
    log_ways = -math.log(k) - float(special.betaln(k, rest + 1))
    log_first = log_ways + k * math.log(p) + rest * math.log(q)
    return log_first - math.log1p(-rest * p / ((k + 1) * q))


def log_poisson_tail(k: float, mean: float) -> float:
    """Return log P(K >= k) if k is above the mean, else log P(K <= k)."""
    if k <= mean:
        return chi2_tail(2 * mean, 2 * (k + 1))[1]
    tail = float(special.gammainc(k, mean))
    if tail > _TINY:
        return math.log(tail)
    log_first = k * math.log(mean) - mean - math.lgamma(k + 1)
    return log_first - math.log1p(-mean / (k + 1))


def log_fisher_tail(a: float, b: float, c: float, d: float) -> float:
    """Return the smaller tail of Fisher's test on [[a, b], [c, d]], as a logarithm.

    Counts may be fractional: the sum runs over the tables with the same margins that
    differ from this one by whole steps.
    """
    low, high = -math.floor(min(a, d) + 1e-6), math.floor(min(b, c) + 1e-6)
    # Only the tables near this one, and near the likeliest, add anything.
    likeliest = round((b * c - a * d) / (a + b + c + d))
    reach = 50 + int(10 * math.sqrt(min(a + b, c + d, a + c, b + d)))
    step = np.union1d(
        *(
            np.arange(max(low, x - reach), min(high, x + reach) + 1)
            for x in (0, likeliest)
        )
    )
    cells = np.array([a + step, b - step, c - step, d + step])
    log_weight = -special.gammaln(cells + 1).sum(axis=0)
    log_weight -= log_weight.max()
    lower, upper, both = (
        float(np.logaddexp.reduce(part))
        for part in (log_weight[step <= 0], log_weight[step >= 0], log_weight)
    )
    return min(lower, upper) - both
