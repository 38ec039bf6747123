"""Gagunashvili's CHIWEI statistics (arXiv:1104.3733), in forms that keep their digits."""

from __future__ import annotations

import numpy as np

from histgof._errors import HistgofError
from histgof._stats.chi2 import Fit, against_model
from histgof._typing import Floats


def chiwei_fit(
    sumw: Floats, mu: Floats, scale: Floats, n: float, *, normalized: bool
) -> tuple[Fit, list[str]]:
    """Return the median statistic over the left-out bin, and warnings about it."""
    fit = against_model(sumw, mu, scale, fit=not normalized)
    total = float(mu.sum())
    p, residual = mu / total, sumw - fit.factor * mu
    if normalized:
        statistics = _normalized(p, 1 / scale, residual, n)
    else:
        statistics = _unnormalized(p, 1 / scale, residual, n, fit.factor * total)

    if len(statistics) == 0:
        raise HistgofError(
            "The weights are not normalized: 1 - sum(p W/V) is not positive, whichever "
            "bin is left out. MODE 1 needs weights p(x)/g(x), which average 1; these "
            f"average {sumw.sum() / n:.4g}. Use normalized=False."
        )
    warnings = []
    if lost := len(p) - len(statistics):
        warnings.append(
            f"{lost} of the {len(p)} choices of the left-out bin give no statistic, "
            "because 1 - sum(p W/V) is not positive; the median is over the others. "
            "If the weights may not be normalized, use normalized=False."
        )
    return fit._replace(statistic=float(np.median(statistics))), warnings


def _normalized(p: Floats, r: Floats, residual: Floats, n: float) -> Floats:
    """Return B/n + (n - C)^2 / (n (1 - A)) - n, for each k with 1 - A > 0."""
    rest = p + _all_but_one(p * (1 - r))
    squares = _all_but_one(r * residual**2 / p)
    linear = _all_but_one(r * residual)
    valid = rest > 0
    return (squares[valid] + linear[valid] ** 2 / rest[valid]) / n


def _unnormalized(p: Floats, r: Floats, residual: Floats, n: float, c: float) -> Floats:
    """Return t^2/n + 2t with t = sqrt(A B) - C, for residuals W - c p."""
    a = _all_but_one(r * p)
    linear = _all_but_one(r * residual)
    gap = np.maximum(a * _all_but_one(r * residual**2 / p) - linear**2, 0)  # A B - C^2
    big_c = c * a + linear
    t: Floats = np.sqrt(big_c**2 + gap) + np.abs(big_c)
    np.divide(gap, t, out=t, where=(big_c > 0) & np.isfinite(t))
    return t * (t / n + 2)


def _all_but_one(terms: Floats) -> Floats:
    """Sum all terms but the k-th, for each k. Subtracting it would lose digits."""
    sums = np.zeros(len(terms))
    sums[1:] = terms[:-1].cumsum()
    sums[:-1] += terms[:0:-1].cumsum()[::-1]
    return sums
