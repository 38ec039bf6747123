"""Allow for the noise in a comparison's statistic, flow bins and yield."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping
from typing import NamedTuple, Protocol

from histgof._check.compare.comparer import KnownNoise
from histgof._check.compare.comparison import BinTest, Comparison
from histgof._deviations import YIELD, Deviation
from histgof._messages import Message
from histgof._stats import tails
from histgof._stats.noise import Scatter

# A sound flow bin gets this far once in 500 million times, so alpha holds for any run.
_BEYOND_DOUBT = 6.0
# Where its noise is learned from a few jobs, it must also be as rare as this. That keeps
# false alarms under 1 % for up to a thousand rows with noisy flow bins.
_LOG_RARE = math.log(1e-5)
# With so many degrees of freedom, an F test is a chi-square.
_AS_IF_KNOWN = 1e4
_POORLY_KNOWN = Message(
    "noise-poorly-known",
    "It differs by far more than its learned noise, but that is too poorly known for a small "
    "p-value. Look at it, and learn from more jobs or reports.",
)


class Learned(NamedTuple):
    """The noise of one object's statistic, if it has one, and of its deviations by key.

    `fallback` is the factor for what could not be learned. The statistic's noise counts as
    far as there is `evidence` of any.
    """

    shape: Scatter | None
    deviations: Mapping[str, Scatter]
    fallback: float = 1.0
    evidence: float = 1.0


class Noise(Protocol):
    """Where the noise was learned."""

    @property
    def known(self) -> KnownNoise:
        """What the tests need to know beforehand."""

    @property
    def lacking(self) -> Message:
        """The warning for an object whose noise is not known."""

    def of(self, file: int, comparison: Comparison, /) -> Learned | None:
        """Return the noise for a file's object."""


class Evidence(NamedTuple):
    """What speaks against an object, once the noise is allowed for.

    The p-value is that of the bins and the yield together. `yields` is set if it is the
    stronger of the two, and `flow` if a flow bin differs beyond doubt. `flow_sigma` goes
    by the nominal errors.
    """

    comparison: Comparison
    pvalue: float | None = None
    significance: float | None = None
    noise: float | None = None
    yields: Deviation | None = None
    flow: Deviation | None = None
    flow_sigma: float | None = None
    warnings: tuple[Message, ...] = ()

    def with_log_p(self, log_p: float) -> Evidence:
        """Return the same with another p-value."""
        return self._replace(
            pvalue=math.exp(log_p), significance=tails.significance(log_p)
        )


def allow_for_noise(comparison: Comparison, noise: Noise | None, file: int) -> Evidence:
    """Return the evidence as it goes to Holm's correction. The noise is that for a `file`."""
    test, learned, factor = comparison.test, None, 1.0
    x = (
        Evidence(comparison, test.pvalue, test.significance)
        if test
        else Evidence(comparison)
    )
    if noise is not None and (test or comparison.deviations):
        learned = noise.of(file, comparison)
        has_statistic = test is not None and test.statistic is not None
        if learned is None or (learned.shape is None and has_statistic):
            x = x._replace(warnings=(noise.lacking,))
    if learned is not None:
        factor = max(learned.shape.factor if learned.shape else learned.fallback, 1.0)
        x = _with_noise(x, test, learned, factor) if test else x

    for deviation in sorted(
        comparison.deviations, key=lambda x: (abs(x.sigma), x.sigma)
    ):
        scatter = learned.deviations.get(deviation.key) if learned else None
        if deviation.key == YIELD:
            x = _with_yield(x, deviation, scatter or Scatter(factor, 1, 1, math.inf))
        else:
            x = _with_flow(x, deviation, scatter, factor)
    return x


def _with_noise(
    x: Evidence, test: BinTest, learned: Learned, factor: float
) -> Evidence:
    log_p, statistic, ndof = (
        tails.log_tail_of(test.significance),
        test.statistic,
        test.ndof,
    )
    if statistic is None or ndof is None:  # each entry counts for less
        return x._replace(noise=factor).with_log_p(log_p / factor) if factor > 1 else x
    if (scatter := learned.shape) is None:
        return x
    noisy, x = scatter.log_pvalue(statistic, ndof), x._replace(noise=factor)
    if learned.evidence < 1:
        noisy = (
            log_p + learned.evidence * (noisy - log_p) if log_p > -math.inf else log_p
        )
    if noisy > _LOG_RARE > log_p:
        known = scatter._replace(factor=factor, freedom=_AS_IF_KNOWN)
        if tails.significance(known.log_pvalue(statistic, ndof)) > _BEYOND_DOUBT:
            x = x._replace(warnings=(*x.warnings, _POORLY_KNOWN))
    return x.with_log_p(noisy) if noisy > log_p else x


def _with_yield(x: Evidence, deviation: Deviation, scatter: Scatter) -> Evidence:
    """Join the yield's p-value with the shape's. They are independent."""
    log_p = _log_p(deviation, scatter)
    deviation = deviation._replace(sigma=tails.significance(log_p - math.log(2)))
    if x.significance is None:
        return x._replace(yields=deviation).with_log_p(log_p)
    if log_p < (shape := tails.log_tail_of(x.significance)):
        x = x._replace(yields=deviation)
    least = min(log_p, shape)
    return x.with_log_p(least + math.log(2 - math.exp(least)))


def _with_flow(
    x: Evidence, deviation: Deviation, scatter: Scatter | None, factor: float
) -> Evidence:
    x = x._replace(flow_sigma=abs(deviation.sigma))
    sigma = abs(deviation.sigma) / math.sqrt(
        max(factor, scatter.factor if scatter else 1)
    )
    if sigma >= _BEYOND_DOUBT and (
        not scatter or _log_p(deviation, scatter) < _LOG_RARE
    ):
        return x._replace(flow=deviation._replace(sigma=sigma))
    return x


def _log_p(deviation: Deviation, scatter: Scatter) -> float:
    square = deviation.sigma**2
    if math.isinf(scatter.freedom):
        return tails.chi2_tail(square / max(scatter.factor, 1), 1)[1]
    return max(tails.chi2_tail(square, 1)[1], scatter.log_pvalue(square, 1))


def adjusted_pvalues(evidence: Iterable[Evidence]) -> list[float | None]:
    """Return Holm's adjusted p-value for each that has a p-value."""
    pvalues = [x.pvalue for x in evidence]
    adjusted = iter(tails.holm([x for x in pvalues if x is not None]))
    return [None if x is None else next(adjusted) for x in pvalues]
