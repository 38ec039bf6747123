"""The chi-square statistics that need no event count."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from histgof._typing import Floats


class Fit(NamedTuple):
    """A statistic, with the factor by which it scaled the model or reference."""

    statistic: float
    factor: float
    pulls: Floats


def fit_model(sumw: Floats, mu: Floats, scale: Floats) -> float:
    """Return the factor on `mu` that fits best, counting in effective entries."""
    inverse = 1 / scale
    factor = float(inverse @ sumw) / float(inverse @ mu)
    return factor if factor > 0 else 1.0


def against_model(sumw: Floats, mu: Floats, scale: Floats, *, fit: bool) -> Fit:
    """Return the sum of (W - mu)^2 / (mu s)."""
    factor = fit_model(sumw, mu, scale) if fit else 1.0
    mu = factor * mu
    pulls = (sumw - mu) / (np.sqrt(mu) * np.sqrt(scale))
    return Fit(float(pulls @ pulls), factor, pulls)


def fit_reference(sumw: Floats, scale: Floats, steps: int = 200) -> float:
    """Return the factor rho on the reference that fits best.

    With the common shape q eliminated, sum (W1 - rho W2) / (s1 + rho s2) = 0.
    """
    rho = 1.0
    for _ in range(steps):
        first, second = (sumw @ (1 / (scale[0] + rho * scale[1]))).tolist()
        if first <= 0 or second <= 0:
            break
        rho, previous = first / second, rho
        if abs(rho - previous) < 1e-12 * rho:
            break
    return rho


def pooled(sumw: Floats, scale: Floats) -> Floats:
    """Return the content that two histograms of equal yield both expect."""
    shares = scale / (scale[0] + scale[1])
    content: Floats = shares[1] * sumw[0] + shares[0] * sumw[1]
    return content


def against_reference(
    sumw: Floats, sumw2: Floats, scale: Floats, *, fit: bool, capped: bool
) -> Fit:
    """Return the sum of (W1 - rho W2)^2 over its variance."""
    rho = fit_reference(sumw, scale) if fit else 1.0
    units = np.array([[1.0], [rho]])
    sumw, sumw2, scale = sumw * units, sumw2 * units**2, scale * units
    variance = pooled(sumw, scale) * (scale[0] + scale[1])
    if capped and len(variance) > 1:
        variance = _capped(variance, sumw[0] - sumw[1], sumw2, scale)
    if sumw.min() <= 0:
        # Where weights cancel, the pooled content says nothing of the variance.
        cancelled = ((sumw <= 0) & (sumw2 > 0)).any(axis=0)
        variance = np.maximum(variance, cancelled * (sumw2[0] + sumw2[1]))
    pulls = (sumw[0] - sumw[1]) / np.sqrt(variance)
    return Fit(float(pulls @ pulls), rho, pulls)


def _capped(
    variance: Floats, difference: Floats, sumw2: Floats, scale: Floats
) -> Floats:
    """Hold the pooled variance down, if the weights act like those of both signs.

    With such weights V/W rises when W falls. The pooled variance then grows with the
    very difference it is to judge, and the test fires too rarely. Neither the observed
    V1 + V2 does that, nor the pooled variance with the neighbours' ratio s1/s2, so the
    larger of those is the cap. For equal weights it changes nothing.
    """
    root = np.sqrt(scale[0] / scale[1])
    ratio = np.concatenate([root[1:2], root[:-1]]) * np.concatenate(
        [root[1:], root[-2:-1]]
    )
    if np.log(root * root / ratio) @ (difference / (scale[0] + scale[1])) >= 0:
        return variance
    cap: Floats = np.maximum(sumw2[0] + sumw2[1], sumw2[0] / ratio + sumw2[1] * ratio)
    return np.minimum(variance, cap)
