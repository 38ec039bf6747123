"""One run of the check, from paths to a report."""

from __future__ import annotations

import collections

from histgof._check.choices.files import Source
from histgof._check.choices.rules import Rules
from histgof._check.comparing import remarks
from histgof._check.comparing.baseline import Reference
from histgof._check.comparing.each_other import check_each_other
from histgof._check.comparing.one_by_one import check_one_by_one
from histgof._check.comparing.summed import check_sum
from histgof._check.comparing.verdicts import give_verdicts, severity
from histgof._check.reading import scan
from histgof._check.reading.workers import Workers
from histgof._check.report import CheckReport
from histgof._check.rows import Row
from histgof._errors import HistgofError

_ITSELF = (
    "The only file to check is the reference itself, and one file given twice is no "
    "comparison. Check the paths."
)


def run(
    files: list[Source],
    reference: Source | None,
    rules: Rules,
    workers: Workers,
    *,
    alpha: float,
    summed: bool,
    plots: int,
) -> CheckReport:
    """Choose the mode, test, and give the verdicts."""
    tasks = [scan.Task(*pair) for pair in enumerate(files)]
    baseline, theirs = Reference(None), []
    if reference is not None:
        todo = [scan.Task(0, reference)]
        ((_, (info, found)),) = workers.map(
            "Reading the reference", scan.read, rules, todo, here=True
        )
        if info.unreadable:
            raise HistgofError(f"The reference is unreadable. {info.unreadable}")
        baseline, theirs = Reference(found), [info]

    has_target = reference is not None or any(x.has_model for x in rules.rules)
    if summed:
        findings = check_sum(tasks, rules, baseline, workers)
    elif has_target or len(files) == 1:
        findings = check_one_by_one(tasks, rules, baseline, workers)
    else:
        findings = check_each_other(tasks, rules, workers, alpha)
    rows = findings.rows
    give_verdicts(rows, alpha)
    rows.sort(key=severity)
    unreadable = remarks.unreadable(findings.files, rows) | workers.lost
    chosen = _to_plot(rows, plots)
    results = findings.results(chosen)

    warnings = [
        *remarks.warnings(findings.files + theirs, rules, list(workers.retried))
    ]
    is_void = (
        reference is not None
        and all(map(reference.is_same, files))
        and not any(row.against == "the model" for row in rows)
    )
    others: collections.Counter[str] = collections.Counter()
    for info in findings.files:
        others.update(dict(info.others))
    return CheckReport(
        histograms=tuple(rows),
        files=tuple(file.path for file in files),
        reference=reference and reference.path,
        alpha=alpha,
        unreadable=unreadable,
        warnings=(*warnings, *[_ITSELF] * is_void),
        _results=tuple(
            (a, b) for a, b in zip(chosen, results, strict=True) if b is not None
        ),
        _is_void=is_void,
        _others=tuple(others.most_common()),
    )


def _to_plot(rows: list[Row], plots: int) -> list[Row]:
    """Choose the failures, and for a fifth of the plots at most, the worst others."""
    tested = [row for row in rows if row.statistic is not None]
    failed = [row for row in tested if row.status == "fail"][:plots]
    others = [row for row in tested if row.status == "pass"]
    return failed + others[: min(plots - len(failed), -(-plots // 5))]
