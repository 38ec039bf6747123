"""One run of the check, from paths to a report."""

from __future__ import annotations

import collections
import importlib
from dataclasses import replace
from typing import NamedTuple

from histgof._check.choices.files import Source
from histgof._check.choices.rules import Rules
from histgof._check.choices.trusted import Trusted
from histgof._check.comparing import remarks
from histgof._check.comparing.baseline import Reference, unreadable_reference
from histgof._check.comparing.each_other import check_each_other, learn_from_jobs
from histgof._check.comparing.folders import check_folders, pair_up
from histgof._check.comparing.in_parts import check_in_parts, parts_for
from histgof._check.comparing.noise_of_reports import ReportNoise
from histgof._check.comparing.one_by_one import Findings, Run, check_one_by_one
from histgof._check.comparing.summed import check_sum
from histgof._check.comparing.verdicts import accept, give_verdicts, severity
from histgof._check.comparing.yields import warn_of_odd_yields
from histgof._check.reading import scan
from histgof._check.reading.scan import Task
from histgof._check.reading.workers import Workers
from histgof._check.report import CheckReport
from histgof._check.reports.contents import Labels
from histgof._check.rows import Row

_ITSELF = (
    "The only file to check is the reference itself, and one file given twice is no "
    "comparison. Check the paths."
)


class Request(NamedTuple):
    """What the user asked for, beyond the rules for each object."""

    files: list[Source]
    reference: Source | None
    summed: bool
    noise_of_jobs: bool
    trusted: list[Trusted]
    accept: tuple[str, ...]
    plots: int
    labels: Labels


def run(request: Request, rules: Rules, workers: Workers) -> CheckReport:
    """Test, and give the verdicts."""
    if not rules.identical:  # which has no use for it, as a rule
        importlib.import_module("scipy.special")  # before a giant can take the memory
    files, reference = request.files, request.reference
    tasks = [
        Task(number, file, reference=reference) for number, file in enumerate(files)
    ]
    absent: list[Row] = []
    if reference is not None and reference.is_folder:
        tasks, absent = pair_up(files, reference)
    findings = _find(request, tasks, Run(rules, workers))
    rows = findings.rows + absent
    warn_of_odd_yields(rows)
    give_verdicts(rows, rules.alpha)
    unused = accept(rows, request.accept)
    rows.sort(key=severity)
    unreadable = remarks.unreadable(findings.files, rows) | workers.lost
    chosen = _to_plot(rows, request.plots)
    results = findings.results(chosen)

    infos = [*findings.files, *findings.references]
    warnings = list(remarks.warnings(infos, rules, unused, list(workers.retried)))
    if not (request.noise_of_jobs or request.trusted or rules.identical):
        warnings += remarks.on_noise(rows)
    is_void = all(
        x.reference and x.reference.is_same(x.source) for x in tasks
    ) and not any(row.against == "the model" for row in rows)
    others: collections.Counter[str] = collections.Counter()
    for info in findings.files:
        others.update(dict(info.others))
    return CheckReport(
        histograms=tuple(rows),
        files=tuple(file.path for file in files),
        reference=reference.path if reference else None,
        alpha=rules.alpha,
        unreadable=unreadable,
        warnings=(*warnings, *[_ITSELF] * is_void),
        _results=tuple(
            (a, b) for a, b in zip(chosen, results, strict=True) if b is not None
        ),
        _is_void=is_void,
        _others=tuple(others.most_common()),
        _accepts=bool(request.accept),
        _labels=request.labels,
    )


def _find(request: Request, tasks: list[Task], run: Run) -> Findings:
    """Learn the noise, if that is asked for, and choose the mode."""
    reference, rules = request.reference, run.rules
    has_target = reference is not None or any(x.has_model for x in rules.rules)
    among_jobs = not (has_target or request.summed or len(tasks) == 1)
    if request.trusted:
        noise = ReportNoise(
            request.trusted, (x.source.relative for x in tasks if x.source.relative)
        )
        run = Run(
            replace(rules, noisy=frozenset(noise.rows), factors=noise.factors),
            run.workers,
            noise,
        )
    elif request.noise_of_jobs:
        rules = replace(rules, noisy=None)
        plain = rules.for_learning()
        learned, findings, led_to, read = learn_from_jobs(
            tasks, Run(plain, run.workers)
        )
        if among_jobs and not rules.has_tolerance:
            return findings
        rules = replace(rules, factors=led_to.factors, clustering=led_to.clustering)
        run = Run(rules, run.workers, learned)
        tasks = tasks if rules.identical else read  # which reads more kinds of objects

    if among_jobs:
        return check_each_other(tasks, run)
    if reference is not None and reference.is_folder:
        return check_folders(tasks, run)
    parts = 1 if request.summed or request.noise_of_jobs else parts_for(tasks, run)
    if parts > 1:
        return check_in_parts(tasks, parts, run)
    mode = check_sum if request.summed else check_one_by_one
    if reference is None:
        return mode(tasks, Reference(None), run)
    ((_, (info, found)),) = run.workers.map(
        "Reading the reference", scan.read, rules, [Task(0, reference)], here=True
    )
    if info.unreadable:
        raise unreadable_reference(info)
    return mode(tasks, Reference(found), run)._replace(references=(info,))


def _to_plot(rows: list[Row], plots: int) -> list[Row]:
    """Choose the failures, and for a fifth of the plots at most, the worst others."""
    tested = [row for row in rows if row.statistic is not None]
    failed = [row for row in tested if row.status in ("fail", "accepted")][:plots]
    others = [row for row in tested if row.status == "pass"]
    return failed + others[: min(plots - len(failed), -(-plots // 5))]
