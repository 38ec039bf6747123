"""What is found out about one object of one file, before the noise and the other rows count."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from histgof._check.comparing.sides import Side
from histgof._check.rows import Row
from histgof._render.text import worst_pull
from histgof._result import GofResult
from histgof._typing import Floats

YIELD = "yield"
# The square of a larger statistic may overflow.
_HUGE = 1e100


class Gap(NamedTuple):
    """A difference in one number: the yield, or the share in a flow bin.

    `sigma` has its sign, and goes by the nominal errors. `error` is the relative one.
    """

    key: str
    sigma: float
    text: str
    error: float = 0.0


class Finding(NamedTuple):
    """A row with its nominal p-value, and the state of the file's own object.

    `pulls` lays the pulls out on the bins, if the noise is to be learned from them.
    `change` says how the object differs from one that should be identical.
    """

    row: Row
    side: Side
    gaps: tuple[Gap, ...] = ()
    result: GofResult | None = None
    has_model: bool = False
    pulls: Floats | None = None
    change: str = ""


def tested(row: Row, result: GofResult, against: str) -> Row:
    """Fill a row in from a result."""
    details = result._details
    has_yield = details.plan.tests_yield or details.model_sumw2 is not None
    has_yield &= result.kind == "histogram"
    expected = details.plan.total or details.model_total
    kurtosis, correlation = _habits(result.pulls)
    return row._but(
        pvalue=result.pvalue,
        significance=result.significance,
        statistic=result.statistic,
        ndof=result.ndof,
        method=result.method,
        against=against,
        worst=worst_pull(result),
        yield_ratio=float(result.observed.sum()) / expected if has_yield else None,
        warnings=row.warnings + result.warnings,
        kurtosis=kurtosis,
        correlation=correlation,
        parts=details.parts,
        _yield_error=_yield_error(result),
        unmatched=result.unmatched,
    )


def _habits(pulls: Floats) -> tuple[float | None, float | None]:
    """Return the pulls' kurtosis, and the correlation between neighbours."""
    if not 0 < (total := float(pulls.dot(pulls))) < _HUGE:
        return None, None
    squares = pulls * pulls
    return (
        len(pulls) * float(squares.dot(squares)) / total / total,
        float(pulls[1:].dot(pulls[:-1])) / total,
    )


def _yield_error(result: GofResult) -> float:
    """Return the relative error of a ratio of yields that was not tested, or 0."""
    details = result._details
    if (
        result.kind != "histogram"
        or details.model_sumw2 is None
        or details.plan.tests_yield
    ):
        return 0.0
    mine, theirs = details.sumw2.sum() ** 0.5, details.model_sumw2.sum() ** 0.5
    return math.hypot(mine / details.sumw.sum(), theirs / details.model_total)


def on_bins(result: GofResult) -> Floats:
    """Share each pull among its bins, keeping the statistic, so that jobs can be compared."""
    group, pulls = result.groups.ravel(), result.pulls
    each = np.zeros(len(pulls) + 1)  # the last one is for the bins that were not tested
    if 0 < (squares := float(pulls.dot(pulls))) < math.inf:
        each[:-1] = pulls * np.sqrt(
            result.statistic / squares / np.bincount(group + 1)[1:]
        )
    return each[group]
