"""The result of a test."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from histgof._records.axis import Axis, shape_of
from histgof._stats import tails
from histgof._stats.outcome import Outcome, Plan
from histgof._stats.statistics import combined
from histgof._typing import Floats, Ints

_ARRAYS = ("observed", "expected", "pulls", "groups")
_SIGNIFICANT = 0.05


class Details(NamedTuple):
    """What it takes to explain and draw a result, with flat arrays for the bins.

    `factor` scales the model or the reference to the histogram. Only a reference has a
    `model_sumw2`. For the other kinds, `sumw` and `model` hold the values, with NaN where
    there is none, and the variances may have a row for below and one for above.
    `entries` then has a row of effective entries for each sample, if they are known.
    `errors` are those of the groups' differences. One huge weight dominates each of the
    flat bins in `huge`.
    """

    axes: tuple[Axis, ...]
    title: str
    plan: Plan
    sumw: Floats
    sumw2: Floats
    model: Floats
    model_sumw2: Floats | None
    factor: float
    model_total: float
    kind: str = "histogram"
    unmatched: int = 0
    entries: Floats | None = None
    errors: Floats | None = None
    parts: tuple[tuple[str, float], ...] = ()
    huge: tuple[int, ...] = ()


@dataclass(frozen=True, eq=False, repr=False)
class GofResult:
    """The result of `gof` or `chiwei`. It unpacks as ``statistic, pvalue``.

    Attributes
    ----------
    statistic : float
        The chi-square. For an exact or a combined test, the one that has the same p-value.
    ndof : int
        Its degrees of freedom.
    pvalue : float
        The probability of a statistic at least this large, if the model is right.
    significance : float
        The same in one-sided Gaussian sigma. It stays finite where `pvalue` underflows.
    method : str
        Which test ran.
    observed, expected, pulls : array, shape (groups,)
        Each group's sum of weights, what it expects, and their difference in sigma.
    groups : array of int, with the histogram's shape
        The group that each bin is in, or -1 if it was not tested. Bins with the same
        number were joined.
    warnings : tuple of str
        What the p-value does not tell.
    kind : str
        "histogram", "profile", "efficiency" or "values". For the last three, `observed`
        and `expected` are each group's mean value.
    unmatched : int
        For those three, the bins that were left out because only one side has filled
        them, or has an error for them.
    parts : dict
        For the combined test, each part's p-value. Otherwise it is empty.
    difference : str or None
        What differs, in the axes' units, if p is at most 0.05.
    """

    statistic: float
    ndof: int
    pvalue: float
    significance: float
    method: str
    observed: Floats
    expected: Floats
    pulls: Floats
    groups: Ints
    warnings: tuple[str, ...]
    _details: Details = field(repr=False)

    def __post_init__(self) -> None:
        for name in _ARRAYS:
            getattr(self, name).setflags(write=False)

    @property
    def kind(self) -> str:
        """What was tested."""
        return self._details.kind

    @property
    def unmatched(self) -> int:
        """The number of bins that could not be compared."""
        return self._details.unmatched

    @property
    def parts(self) -> dict[str, float]:
        """The p-value of each part of the combined test."""
        return dict(self._details.parts)

    @property
    def difference(self) -> str | None:
        """What differs, if the result is significant. It is worked out when it is asked for."""
        from histgof._render.difference import describe

        return describe(self) if self.pvalue <= _SIGNIFICANT else None

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), tuple(vars(self).values())

    def __iter__(self) -> Iterator[float]:
        return iter((self.statistic, self.pvalue))

    def __len__(self) -> int:
        return 2

    def __getitem__(self, index: int) -> float:
        return (self.statistic, self.pvalue)[index]

    def __eq__(self, other: object) -> bool:
        return isinstance(other, GofResult) and self.to_dict() == other.to_dict()

    def __hash__(self) -> int:
        return hash((self.statistic, self.ndof))

    def __repr__(self) -> str:
        from histgof._render.text import as_text

        return as_text(self)

    def _repr_html_(self) -> str:
        from histgof._render.html import render

        return render("result.html", result=self)

    def to_dict(self) -> dict[str, Any]:
        """Return the attributes as plain data for strict JSON: infinities become None."""
        names = ("statistic", "ndof", "pvalue", "significance", "method", *_ARRAYS)
        data = {name: plain(getattr(self, name)) for name in names}
        tested = "shape and yield" if self._details.plan.tests_yield else "shape"
        return data | {
            "tested": tested if self.kind == "histogram" else "values",
            "warnings": list(self.warnings),
            "kind": self.kind,
            "unmatched": self.unmatched,
            "parts": self.parts,
            "difference": self.difference,
        }

    def plot(self, ax: Any = None, *, log: bool | None = None) -> Any:
        """Draw the histogram and its model above the pulls, or in 2D a map of pulls.

        This needs the extra ``plot``.

        Parameters
        ----------
        ax : Axes, or a pair of Axes, optional
            Where to draw: a pair for the histogram and its pulls, or a single Axes,
            which then gives up room for the pulls. By default, a new figure.
        log : bool, optional
            Use a logarithmic scale. By default, if the model spans over two decades.

        Returns
        -------
        Axes, or a pair of Axes
            `ax`, if it was given. Otherwise a pair, or a single Axes for a 2D map.
        """
        from histgof._render.plot import draw

        return draw(self, ax, log=log)


def make_result(
    outcome: Outcome, details: Details, warnings: tuple[str, ...]
) -> GofResult:
    """Add the p-value to an outcome."""
    pvalue, log_pvalue = tails.chi2_tail(outcome.statistic, outcome.ndof)
    statistic, method, parts = outcome.statistic, outcome.method, {}
    if details.plan.combined:
        parts = {"chi2": log_pvalue, **dict(outcome.parts)}
        if outcome.parts:
            log_pvalue = combined.join(parts)
            statistic = tails.chi2_with_tail(log_pvalue, outcome.ndof)
            pvalue, method = math.exp(log_pvalue), f"combined, with {method}"
    details = details._replace(
        errors=outcome.errors,
        parts=tuple((k, math.exp(x)) for k, x in parts.items()),
        huge=outcome.huge,
    )
    return GofResult(
        statistic,
        outcome.ndof,
        pvalue,
        tails.significance(log_pvalue),
        method,
        outcome.observed,
        outcome.expected,
        outcome.pulls,
        outcome.group.reshape(shape_of(details.axes)),
        warnings + outcome.warnings,
        details,
    )


def plain(value: Any) -> Any:
    """Return numbers and arrays as strict JSON can hold them."""
    if isinstance(value, np.ndarray):
        return np.where(np.isfinite(value), value.astype(object), None).tolist()  # type: ignore[call-overload]
    return None if isinstance(value, float) and not math.isfinite(value) else value
