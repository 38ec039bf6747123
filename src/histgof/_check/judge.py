"""Test the histograms of one file."""

from __future__ import annotations

import math
from collections.abc import Collection, Mapping
from typing import NamedTuple, Protocol

from histgof._check.rows import Problem, Row
from histgof._check.rules import Rules, Setup
from histgof._compare import compare
from histgof._errors import EmptyError, HistgofError
from histgof._models.reference import align
from histgof._options import Options
from histgof._render.text import worst_pull
from histgof._result import GofResult
from histgof._sources.entries import least_entries
from histgof._sources.record import Histogram, shape_of
from histgof._sources.select import tested_axes
from histgof._stats import tails

Found = Mapping[str, Histogram | Problem]


class Counterpart(NamedTuple):
    """What a histogram is compared with: the mean of `files` files."""

    histogram: Histogram
    label: str
    files: int = 1


class Baseline(Protocol):
    """Where the histograms without a model find their counterparts."""

    @property
    def required(self) -> Collection[str]:
        """The names that every file must have."""

    def counterpart(
        self, file: int, name: str, h: Histogram | Problem, options: Options
    ) -> Counterpart | Problem:
        """Return what a file's histogram is to be compared with."""


class Reference(NamedTuple):
    """A reference file as the baseline, or with `found` None, no baseline at all."""

    found: Found | None

    @property
    def required(self) -> Collection[str]:
        """The names that every file must have."""
        return self.found or ()

    def counterpart(
        self, file: int, name: str, h: Histogram | Problem, options: Options
    ) -> Counterpart | Problem:
        """Return the reference's histogram of that name."""
        if self.found is None:
            return Problem("skipped", "It has no model. Give it one, or a reference.")
        if (other := self.found.get(name)) is None:
            return Problem("skipped", "It is only in this file, not in the reference.")
        if isinstance(other, Histogram):
            return Counterpart(other, "the reference")
        is_same_kind = isinstance(h, Problem) and h.status == other.status == "skipped"
        return (
            other
            if is_same_kind
            else Problem("error", f"In the reference: {other.reason}")
        )


class Judge:
    """Makes the rows of one file, which is the `file`-th of the run."""

    def __init__(
        self, path: str, file: int, found: Found, rules: Rules, baseline: Baseline
    ) -> None:
        self._path, self._file, self._found = path, file, found
        self._rules, self._baseline = rules, baseline
        self._exposure: float | None = None

    def rows(self, names: Collection[str] | None = None) -> list[Row]:
        """Return a row for each histogram, and for each missing one among `names`."""
        required = self._baseline.required
        absent = [
            x
            for x in required
            if x not in self._found and (names is None or x in names)
        ]
        return [self.test(name)[0] for name in self._found] + [
            missing_row(self._path, name) for name in absent
        ]

    def test(self, name: str) -> tuple[Row, GofResult | None]:
        """Test one histogram."""
        h = self._found[name]
        try:
            setup = self._rules.setup(name)
            other = None
            if not setup.has_model:
                other = self._baseline.counterpart(self._file, name, h, setup.options)
            if isinstance(h, Problem):
                return self._row(name, _worse(h, other)), None
            if isinstance(other, Problem):
                return self._row(name, other), None
            return self._compare(name, h, setup, other)
        except HistgofError as error:
            return self._row(name, Problem.of(error)), None

    def _row(self, name: str, problem: Problem) -> Row:
        title = getattr(self._found[name], "title", "")
        return Row(self._path, name, problem.status, problem.reason, title=title)

    def _compare(
        self, name: str, h: Histogram, setup: Setup, other: Counterpart | None
    ) -> tuple[Row, GofResult | None]:
        model = setup.model if other is None else other.histogram
        try:
            result = compare(h, model, setup.cdf, setup.options)
        except EmptyError:
            if isinstance(model, Histogram):
                other = other or Counterpart(model, "the model")
                return self._with_empty(name, h, other, setup.options), None
            if setup.options.total is None:
                raise
            reason = "It is empty, where total= expects a yield."
            return self._row(name, Problem("fail", reason)), None
        details = result._details
        has_yield = details.plan.tests_yield or details.model_sumw2 is not None
        expected = details.plan.total or details.model_total
        row = Row(
            self._path,
            name,
            "pass",
            "",
            pvalue=result.pvalue,
            significance=result.significance,
            statistic=result.statistic,
            ndof=result.ndof,
            method=result.method,
            against="the model" if other is None else other.label,
            worst=worst_pull(result),
            yield_ratio=float(result.observed.sum()) / expected if has_yield else None,
            title=h.title,
            warnings=result.warnings,
        )
        return row, result

    def _with_empty(
        self, name: str, h: Histogram, other: Counterpart, options: Options
    ) -> Row:
        """Return the chance that all entries fell on one side, given the sides' sizes."""
        axes = tested_axes(h, flow=options.flow)
        *sides, _ = align(
            h, axes, other.histogram, options.mask_for(shape_of(axes)), options
        )
        mine, theirs = (least_entries(side.sumw, side.sumw2) for side in sides)
        if not (mine or theirs):
            return self._row(name, Problem("skipped", "Both sides are empty."))
        exposure = self._size_ratio() or 1 / other.files
        log_tail = -mine * math.log1p(1 / exposure) - theirs * math.log1p(exposure)
        log_pvalue = min(math.log(2) + log_tail, 0.0)
        reason = (
            f"It is empty, against {theirs:.0f} effective entries in {other.label}."
        )
        if mine:
            reason = (
                f"It has {mine:.0f} effective entries, but is empty in {other.label}."
            )
        return Row(
            self._path,
            name,
            "pass",
            reason,
            pvalue=math.exp(log_pvalue),
            significance=tails.significance(log_pvalue),
            method="exact yield",
            against=other.label,
            yield_ratio=None if mine else 0.0,
            title=h.title,
        )

    def _size_ratio(self) -> float:
        """Return this file's entries over the baseline's, where both have some, or 0."""
        if self._exposure is None:
            mine = theirs = 0.0
            for name, h in self._found.items():
                try:
                    options = self._rules.setup(name).options
                    other = self._baseline.counterpart(self._file, name, h, options)
                except HistgofError:
                    continue
                if isinstance(h, Histogram) and isinstance(other, Counterpart):
                    sizes = _size(h), _size(other.histogram)
                    if min(sizes) > 0:
                        mine, theirs = mine + sizes[0], theirs + sizes[1]
            self._exposure = mine / theirs if theirs else 0.0
        return self._exposure


def missing_row(path: str, name: str) -> Row:
    """Return the row of a histogram that a file should have."""
    return Row(
        path,
        name,
        "missing",
        "It is in the reference or the other files, but not here.",
    )


def _worse(own: Problem, other: Counterpart | Problem | None) -> Problem:
    if own.status == "skipped" and isinstance(other, Counterpart):
        return Problem(
            "error", f"It is a plain histogram in {other.label}. {own.reason}"
        )
    is_needless = isinstance(other, Problem) and other.status == "skipped"
    return other if is_needless and own.status == "error" else own  # type: ignore[return-value]


def _size(h: Histogram) -> float:
    inner = tuple(axis.inner for axis in h.axes)
    return least_entries(h.sumw[inner], (h.sumw if h.sumw2 is None else h.sumw2)[inner])
