"""Test the histograms of one file."""

from __future__ import annotations

import functools
from collections.abc import Collection

from histgof._check import empty
from histgof._check.baseline import Baseline, Counterpart, Found
from histgof._check.rows import Problem, Row
from histgof._check.rules import Rules, Setup
from histgof._compare import compare
from histgof._errors import EmptyError, HistgofError
from histgof._render.text import worst_pull
from histgof._result import GofResult
from histgof._sources.record import Histogram


class Judge:
    """Makes the rows of one file, which is the `file`-th of the run."""

    def __init__(
        self, path: str, file: int, found: Found, rules: Rules, baseline: Baseline
    ) -> None:
        self._path, self._file, self._found = path, file, found
        self._rules, self._baseline = rules, baseline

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
                row = self._row(name, Problem("skipped", "Both sides are empty."))
                ratio = self._size_ratio or 1 / other.files
                return empty.one_side_empty(row, h, other, setup.options, ratio), None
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

    @functools.cached_property
    def _size_ratio(self) -> float:
        """The file's entries over the baseline's, where both have some, or 0."""
        mine = theirs = 0.0
        for name, h in self._found.items():
            try:
                options = self._rules.setup(name).options
                other = self._baseline.counterpart(self._file, name, h, options)
            except HistgofError:
                continue
            if isinstance(h, Histogram) and isinstance(other, Counterpart):
                sizes = empty.size_of(h), empty.size_of(other.histogram)
                if min(sizes) > 0:
                    mine, theirs = mine + sizes[0], theirs + sizes[1]
        return mine / theirs if theirs else 0.0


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
    if (
        own.status == "error"
        and isinstance(other, Problem)
        and other.status == "skipped"
    ):
        return other  # it would not have been tested anyway
    return own
