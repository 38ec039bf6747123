"""Test the objects of one file."""

from __future__ import annotations

import contextlib
import functools
from dataclasses import replace
from typing import NamedTuple

from histgof import _kinds
from histgof._check.choices.rules import Rules, Setup
from histgof._check.comparing import empty, flow
from histgof._check.comparing.baseline import Baseline, Counterpart
from histgof._check.comparing.outcomes import decide
from histgof._check.comparing.sides import Side, measure, probe, size_ratio
from histgof._check.reading.scan import Found, Problem, Task
from histgof._check.rows import Row
from histgof._errors import EmptyError, HistgofError
from histgof._kinds import values
from histgof._options import Options
from histgof._records import Record
from histgof._records.histogram import Histogram
from histgof._render.text import worst_pull
from histgof._result import GofResult

_VALUES = (
    "It looks set or divided rather than filled. If its bins hold values with errors, "
    "name it with --values."
)
# Above this a row fails at no sensible alpha, and needs no hint.
_UNREMARKABLE = 0.1


class Finding(NamedTuple):
    """A row before Holm's correction, and the state of the file's own object.

    `flow` is the largest difference in the flow bins, in sigma.
    """

    row: Row
    side: Side
    flow: float = 0.0
    result: GofResult | None = None
    has_model: bool = False


class Judge:
    """Gives each object of one file a finding."""

    def __init__(
        self, task: Task, found: Found, rules: Rules, baseline: Baseline
    ) -> None:
        self._task, self._found = task, found
        self._rules, self._baseline = rules.for_file(found), baseline
        self._sizes: dict[str, float] = {}

    def test(self, name: str) -> Finding:
        """Test one object. Nothing that goes wrong with it ends the run."""
        finding, h = self._test(name), self._found[name]
        row = finding.row
        may_pass_anyway = row.status == "pass" and (row.pvalue or 0) > _UNREMARKABLE
        if isinstance(h, Histogram) and not may_pass_anyway and values.resembles(h):
            return finding._replace(row=replace(row, _hint=_VALUES))
        return finding

    def _test(self, name: str) -> Finding:
        h = self._found[name]
        row = Row(
            self._task.source.path,
            name,
            "pass",
            "",
            title=getattr(h, "title", ""),
            kind=h.kind,
        )
        try:
            setup = self._rules.setup(name, h)
            if setup.has_model:
                return self._against_model(row, h, setup)._replace(has_model=True)
            other = self._counterpart(name, setup.options)
            finding = self._against(row, h, other, setup)
            return _with_flow(finding, h, other, setup)
        except Exception as error:  # noqa: BLE001
            side = Side(Problem.of(error))
            return Finding(_settled(row, side, Side()), side)

    def _counterpart(self, name: str, options: Options) -> Counterpart:
        h = self._found[name]
        other = self._baseline.counterpart(self._task.file, name, h, options)
        if not isinstance(other.record, Problem):
            self._sizes[name] = measure(other.record).entries / other.files
        return other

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
                return Finding(_tested(row, result, "the model"), side, result=result)
            except HistgofError as error:
                own = measure(h, Problem.of(error))
        if own.cause == "empty" and setup.options.total is not None:
            reason = "It is empty, where total= expects a yield."
            return Finding(replace(row, status="fail", reason=reason), own)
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
                return Finding(_tested(row, result, other.label), side, result=result)
            except EmptyError as error:
                pair, named = Problem.of(error), replace(row, against=other.label)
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
        return (self._task.size or self.size) / other.files

    @functools.cached_property
    def size(self) -> float:
        """The file's entries over those of one file of the baseline, or else 1."""
        for name in self._found.keys() - self._sizes.keys():
            with contextlib.suppress(HistgofError, MemoryError):
                self._counterpart(
                    name, self._rules.setup(name, self._found[name]).options
                )
        pairs: dict[bool, list[tuple[float, float]]] = {True: [], False: []}
        for name, h in self._found.items():
            if not isinstance(h, Problem) and _kinds.named(h.kind).ADDS_UP:
                pair = measure(h).entries, self._sizes.get(name, 0.0)
                pairs[isinstance(h, Histogram)].append(pair)
        return size_ratio(pairs[True]) or size_ratio(pairs[False]) or 1.0


def _settled(
    row: Row, own: Side, other: Side, ratio: float = 1.0, pair: Problem | None = None
) -> Row:
    status, reason = decide(own, other, ratio, pair)
    return replace(row, status=status, reason=reason)


def _tested(row: Row, result: GofResult, against: str) -> Row:
    details = result._details
    has_yield = details.plan.tests_yield or details.model_sumw2 is not None
    has_yield &= result.kind == "histogram"
    expected = details.plan.total or details.model_total
    return replace(
        row,
        pvalue=result.pvalue,
        significance=result.significance,
        statistic=result.statistic,
        ndof=result.ndof,
        method=result.method,
        against=against,
        worst=worst_pull(result),
        yield_ratio=float(result.observed.sum()) / expected if has_yield else None,
        warnings=result.warnings,
        unmatched=result.unmatched,
    )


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
        return replace(row, reason=f"{note} {row.reason}")
    return replace(row, warnings=(f"{note} Those were tested.", *row.warnings))


def _with_flow(
    finding: Finding, h: Record | Problem, other: Counterpart, setup: Setup
) -> Finding:
    """Fail a row whose flow bins differ beyond doubt, whatever its p-value."""
    row = finding.row
    if isinstance(h, Problem) or isinstance(other.record, Problem):
        return finding
    if (
        not setup.compares_flow
        or row.status == "error"
        or finding.side.cause == "untestable"
    ):
        return finding
    found = flow.compare_flow(h, other.record, other.label, setup.options)
    if found.warning:
        return finding._replace(
            row=replace(row, warnings=(*row.warnings, found.warning))
        )
    if found.sigma < flow.BEYOND_DOUBT:
        return finding
    row = replace(row, status="fail", reason=found.reason, against=other.label)
    return finding._replace(row=row, flow=found.sigma)
