"""Test the objects of one file."""

from __future__ import annotations

import contextlib
import functools
import sys
from collections.abc import Callable
from dataclasses import replace

from histgof import _kinds
from histgof._check.choices.rules import Rules, Setup
from histgof._check.comparing import empty, flow, identical
from histgof._check.comparing.baseline import Baseline, Counterpart
from histgof._check.comparing.finding import Finding, Gap, on_bins, tested
from histgof._check.comparing.outcomes import decide
from histgof._check.comparing.sides import Side, measure, probe, size_ratio
from histgof._check.comparing.yields import compare_yields
from histgof._check.reading.found import Found, Problem
from histgof._check.reading.scan import Task
from histgof._check.rows import Row
from histgof._errors import EmptyError, HistgofError, UntestableError
from histgof._kinds import values
from histgof._options import Options
from histgof._records import Record
from histgof._records.histogram import Histogram
from histgof._render.difference import describe
from histgof._stats.warnings import about_parts

_VALUES = (
    "It looks set or divided rather than filled. If its bins hold values with errors, "
    "name it with --values."
)


class Judge:
    """Gives each object of one file a finding.

    If only a part of the file was read, `whole` returns a judge for all of it.
    """

    def __init__(
        self,
        task: Task,
        found: Found,
        rules: Rules,
        baseline: Baseline,
        whole: Callable[[], Judge] | None = None,
    ) -> None:
        self._task, self._found, self._whole = task, found, whole
        self._rules, self._baseline = rules, baseline

    def test(self, name: str) -> Finding:
        """Test one object. Nothing that goes wrong with it ends the run."""
        finding, h = self._test(name), self._found[name]
        row, result = finding.row, finding.result
        may_fail = (
            row.status != "pass"
            or (row.pvalue or 0) <= self._rules.alpha
            or finding.change
        )
        if may_fail and isinstance(h, Histogram) and values.resembles(h):
            row = row._but(_hint=_VALUES)
        if may_fail and result is not None and result.pvalue <= self._rules.alpha:
            row = row._but(
                difference=describe(result, self._rules.factors.get(name, 1.0))
            )
        if self._rules.keeps_pulls and result is not None:
            finding = finding._replace(pulls=on_bins(result))
        return finding if row is finding.row else finding._replace(row=row)

    def _test(self, name: str) -> Finding:
        h = self._found[name]
        row = Row(
            self._task.source.path,
            sys.intern(name),
            "pass",
            "",
            title=sys.intern(getattr(h, "title", "")),
            kind=h.kind,
        )
        try:
            setup = self._rules.setup(name, h)
            if setup.options.test == "combined" and self._rules.is_noisy(name):
                setup = setup._replace(options=replace(setup.options, test="chi2"))
                row = row._but(warnings=(about_parts("with --noise", "all but chi2"),))
            if self._rules.identical:
                return self._must_be_identical(row, h, setup)
            if setup.has_model:
                return self._against_model(row, h, setup)._replace(has_model=True)
            other = self._counterpart(name, setup.options)
            return self._with_gaps(self._against(row, h, other, setup), h, other, setup)
        except Exception as error:  # noqa: BLE001
            side = Side(Problem.of(error))
            return Finding(_settled(row, side, Side()), side)

    def _counterpart(self, name: str, options: Options) -> Counterpart:
        return self._baseline.counterpart(
            self._task.file, name, self._found[name], options
        )

    def _must_be_identical(
        self, row: Row, h: Record | Problem, setup: Setup
    ) -> Finding:
        other = self._counterpart(row.name, setup.options)
        if not (identical.is_comparable(h) and identical.is_comparable(other.record)):
            return self._against(row, h, other, setup)
        tolerance, row = setup.options.tolerance, row._but(against=other.label)
        if not (change := identical.change(h, other.record, tolerance)):
            within = ", within the tolerance" * bool(tolerance)
            return Finding(row._but(reason=f"It is identical{within}."), Side())
        finding = self._against(row, h, other, setup)
        return self._with_gaps(finding, h, other, setup)._replace(change=change)

    def _with_gaps(
        self, finding: Finding, h: Record | Problem, other: Counterpart, setup: Setup
    ) -> Finding:
        """Add the differences that a test of the shape leaves out: flow bins and yields."""
        row, options, theirs = finding.row, setup.options, other.record
        if isinstance(h, Problem) or isinstance(theirs, Problem):
            return finding
        if row.status == "error" or finding.side.cause == "untestable":
            return finding
        gaps: tuple[Gap, ...] = ()
        if setup.compares_flow:
            gaps, warning = flow.compare_flow(h, theirs, other.label, options)
            if warning:
                row = row._but(warnings=(*row.warnings, warning))
        wants_yield = (
            self._rules.yields or self._rules.identical
        ) and options.total is None
        if wants_yield and isinstance(h, Histogram) and isinstance(theirs, Histogram):
            with contextlib.suppress(UntestableError):
                gap = compare_yields(h, theirs, other.label, options)
                gaps += (gap,) if gap else ()
                row = row._but(_yield_error=0.0)
        if not gaps and row is finding.row:
            return finding
        if gaps and row.against is None:
            row = row._but(against=other.label)
        return finding._replace(row=row, gaps=gaps)

    def _against_model(self, row: Row, h: Record | Problem, setup: Setup) -> Finding:
        if isinstance(setup.model, Record):
            other = Counterpart(setup.model, "the model")
            return self._against(row, h, other, setup._replace(compares_flow=False))
        if isinstance(h, Problem):
            own = Side(h)
        else:
            try:
                result = _kinds.compare(h, setup.model, setup.cdf, setup.options)
                side = measure(h)
                return Finding(tested(row, result, "the model"), side, result=result)
            except HistgofError as error:
                own = measure(h, Problem.of(error))
        if own.cause == "empty" and setup.options.total is not None:
            reason = "It is empty, where total= expects a yield."
            return Finding(row._but(status="fail", reason=reason), own)
        # The model says nothing of whether a test was due. A reference may.
        other = self._counterpart(row.name, setup.options)
        witness = probe(other.record, setup.options, other.label)
        if witness.problem:
            witness = Side(Problem("unusable", ""))
        return Finding(_settled(row, own, witness, self._ratio(other)), own)

    def _against(
        self, row: Row, h: Record | Problem, other: Counterpart, setup: Setup
    ) -> Finding:
        options, pair = setup.options, None
        if not isinstance(h, Problem) and not isinstance(other.record, Problem):
            side = measure(h)
            try:
                result = _kinds.compare(h, other.record, None, options)
                return Finding(tested(row, result, other.label), side, result=result)
            except EmptyError as error:
                pair, named = Problem.of(error), row._but(against=other.label)
                ratio = self._ratio(other)
                if found := empty.one_side_empty(
                    named, h, other.record, options, ratio
                ):
                    return Finding(found, side)
                if wider := _into_flow(h, other.record, setup):
                    finding = self._against(row, h, other, wider)
                    return finding._replace(row=_only_flow(finding.row))
            except HistgofError as error:
                pair = Problem.of(error)
        own, theirs = probe(h, options), probe(other.record, options, other.label)
        return Finding(_settled(row, own, theirs, self._ratio(other), pair), own)

    def _ratio(self, other: Counterpart) -> float:
        """Return the size of this file over that of all files in a counterpart."""
        size = 1.0 if self._rules.yields else self.size
        return size / other.files

    @functools.cached_property
    def size(self) -> float:
        """The file's entries over those of one file of the baseline, or else 1."""
        if self._whole is not None:
            return self._whole().size
        pairs: dict[bool, list[tuple[float, float]]] = {True: [], False: []}
        for name, h in self._found.items():
            if isinstance(h, Problem) or not _kinds.named(h.kind).ADDS_UP:
                continue
            with contextlib.suppress(HistgofError, MemoryError):
                other, _, files = self._counterpart(
                    name, self._rules.setup(name, h).options
                )
                if not isinstance(other, Problem):
                    pair = measure(h).entries, measure(other).entries / files
                    pairs[isinstance(h, Histogram)].append(pair)
        return size_ratio(pairs[True]) or size_ratio(pairs[False]) or 1.0


def _settled(
    row: Row, own: Side, other: Side, ratio: float = 1.0, pair: Problem | None = None
) -> Row:
    status, reason = decide(own, other, ratio, pair)
    return row._but(status=status, reason=reason)


def _into_flow(h: Record, other: Record, setup: Setup) -> Setup | None:
    """Return the setup that tests the flow bins, if only those have entries."""
    options = setup.options
    entries = (_kinds.named(x.kind).entries(x) for x in (h, other))
    if options.flow or not setup.compares_flow:
        return None
    if not any(x is not None and flow.has_flow(x) for x in entries):
        return None
    mask = flow.mask_with_flow(h.axes, options)
    return setup._replace(options=replace(options, flow=True, density=False, mask=mask))


def _only_flow(row: Row) -> Row:
    note = "All entries lie in the flow bins."
    if row.pvalue is None:
        return row._but(reason=f"{note} {row.reason}")
    return row._but(warnings=(f"{note} Those were tested.", *row.warnings))
