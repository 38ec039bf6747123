"""Weigh a finding's statistic, flow bins and yield by the noise, and make its row."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import NamedTuple, Protocol

from histgof._check.choices.rules import Rules
from histgof._check.comparing.finding import YIELD, Finding, Gap
from histgof._check.rows import Row
from histgof._stats import tails
from histgof._stats.noise import Scatter

# A sound flow bin gets this far once in 500 million times, so alpha holds for any run.
_BEYOND_DOUBT = 6.0
# Where its noise is learned from a few jobs, it must also be as rare as this. That keeps
# false alarms under 1 % for up to a thousand rows with noisy flow bins.
_LOG_RARE = math.log(1e-5)
# With so many degrees of freedom, an F test is a chi-square.
_AS_IF_KNOWN = 1e4
_POORLY_KNOWN = (
    "It differs by far more than its learned noise, but that is too poorly known for a small "
    "p-value. Look at it, and learn from more jobs or reports."
)


class Learned(NamedTuple):
    """The noise of one object's statistic, if it has one, and that of its gaps by key.

    `fallback` is the factor for what could not be learned. The statistic's noise counts as
    far as there is `evidence` of any.
    """

    shape: Scatter | None
    gaps: Mapping[str, Scatter]
    fallback: float = 1.0
    evidence: float = 1.0


class Noise(Protocol):
    """Where the noise was learned."""

    @property
    def lacking(self) -> str:
        """The warning for an object whose noise is not known."""

    def of(self, file: int | None, finding: Finding) -> Learned | None:
        """Return the noise for a file's object, or with `file` None for that of their sum."""


class Weighed(NamedTuple):
    """A row, and the sigma of the flow bin that fails it, or 0."""

    row: Row
    flow: float = 0.0


def weigh(
    finding: Finding, file: int | None, noise: Noise | None, rules: Rules
) -> Weighed:
    """Return the row as it goes to Holm's correction."""
    row, learned = finding.row, None
    if noise is not None and (row.pvalue is not None or finding.gaps):
        learned = noise.of(file, finding)
        if learned is None or (learned.shape is None and row.statistic is not None):
            row = row._but(warnings=(*row.warnings, noise.lacking))
    if not (learned or finding.gaps or finding.change):
        return Weighed(row)
    factor = 1.0
    if learned is not None:
        factor = max(learned.shape.factor if learned.shape else learned.fallback, 1.0)
        row = _with_noise(row, learned, factor)

    flow = 0.0
    for gap in sorted(finding.gaps, key=lambda x: (abs(x.sigma), x.sigma)):
        scatter = learned.gaps.get(gap.key) if learned else None
        if gap.key == YIELD:
            row = _with_yield(row, gap, scatter or Scatter(factor, 1, 1, math.inf))
            continue
        row = row._but(flow_sigma=abs(gap.sigma))
        sigma = abs(gap.sigma) / math.sqrt(
            max(factor, scatter.factor if scatter else 1)
        )
        if sigma >= _BEYOND_DOUBT and (not scatter or _log_p(gap, scatter) < _LOG_RARE):
            row, flow = (
                row._but(status="fail", reason=f"{gap.text} ({sigma:.1f} sigma)."),
                sigma,
            )
    return Weighed(
        _changed(row, finding.change, rules.alpha) if finding.change else row, flow
    )


def _with_noise(row: Row, learned: Learned, factor: float) -> Row:
    if row.significance is None:
        return row
    log_p = tails.log_tail_of(row.significance)
    if row.statistic is None or row.ndof is None:  # each entry counts for less
        return (
            _with_log_p(row._but(noise=factor), log_p / factor) if factor > 1 else row
        )
    if (scatter := learned.shape) is None:
        return row
    statistic, ndof = row.statistic, row.ndof
    noisy, row = scatter.log_pvalue(statistic, ndof), row._but(noise=factor)
    if learned.evidence < 1:
        noisy = (
            log_p + learned.evidence * (noisy - log_p) if log_p > -math.inf else log_p
        )
    if noisy > _LOG_RARE > log_p:
        known = scatter._replace(factor=factor, freedom=_AS_IF_KNOWN)
        if tails.significance(known.log_pvalue(statistic, ndof)) > _BEYOND_DOUBT:
            row = row._but(warnings=(*row.warnings, _POORLY_KNOWN))
    return _with_log_p(row, noisy) if noisy > log_p else row


def _with_yield(row: Row, gap: Gap, scatter: Scatter) -> Row:
    """Join the yield's p-value with the shape's. They are independent."""
    log_p, shape = _log_p(gap, scatter), 0.0
    if row.significance is not None:
        shape = tails.log_tail_of(row.significance)
    hint = f"{gap.text} ({tails.significance(log_p - math.log(2)):.1f} sigma)."
    if row.pvalue is None:
        row = row._but(status="pass", reason="", method="exact yield", _hint=hint)
        return _with_log_p(row, log_p)
    if log_p < shape:
        row = row._but(worst=None, _hint=f"{hint} {row._hint}".strip())
    least = min(log_p, shape)
    return _with_log_p(row, least + math.log(2 - math.exp(least)))


def _log_p(gap: Gap, scatter: Scatter) -> float:
    square = gap.sigma**2
    if math.isinf(scatter.freedom):
        return tails.chi2_tail(square / max(scatter.factor, 1), 1)[1]
    return max(tails.chi2_tail(square, 1)[1], scatter.log_pvalue(square, 1))


def _with_log_p(row: Row, log_p: float) -> Row:
    return row._but(pvalue=math.exp(log_p), significance=tails.significance(log_p))


def _changed(row: Row, change: str, alpha: float) -> Row:
    if row.status == "fail":
        verdict = f"That is also significant. {row.reason}"
    elif row.pvalue is None:
        verdict = "Whether that is significant cannot be tested."
    else:
        word = "also" if row.pvalue <= alpha else "not"
        verdict = f"That is {word} significant (p = {row.pvalue:.2g})."
    return row._but(status="fail", reason=f"{change} {verdict}", _hint="")
