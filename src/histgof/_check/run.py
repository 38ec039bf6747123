"""One run of the check, from paths to a report."""

from __future__ import annotations

import collections
import os
from collections.abc import Iterator
from typing import Any

from rich.console import Console
from rich.progress import MofNCompleteColumn, Progress, SpinnerColumn

from histgof._check import tasks
from histgof._check.baseline import Reference
from histgof._check.modes import check_each, check_sum
from histgof._check.production import check_production
from histgof._check.report import CheckReport
from histgof._check.rows import Row, give_verdicts, severity
from histgof._check.rules import Rules
from histgof._check.scan import FileInfo
from histgof._check.workers import Workers
from histgof._errors import HistgofError


def run(
    paths: list[str],
    reference: str | None,
    rules: Rules,
    executor: Any,
    *,
    alpha: float,
    summed: bool,
    plots: int,
    progress: bool,
) -> CheckReport:
    """Choose the mode, test, and give the verdicts."""
    files = [_task(number, path) for number, path in enumerate(paths)]
    with _progress_bar(shown=progress) as bar:
        workers = Workers(executor, bar)
        baseline, infos = Reference(None), []
        if reference is not None:
            local = Workers(None, bar)
            (scan,) = local.map(
                "Reading the reference", tasks.read, rules, [_task(0, reference)]
            )
            if scan.info.unreadable:
                raise HistgofError(
                    f"The reference is unreadable. {scan.info.unreadable}"
                )
            baseline, infos = Reference(scan.found), [scan.info]

        has_target = reference is not None or any(x.has_model for x in rules.rules)
        if summed:
            findings = check_sum(files, rules, baseline, workers)
        elif has_target or len(files) == 1:
            findings = check_each(files, rules, baseline, workers)
        else:
            findings = check_production(files, rules, workers, alpha)
        rows = findings.rows
        give_verdicts(rows, alpha)
        rows.sort(key=severity)
        chosen = _to_plot(rows, plots)
        results = findings.results(chosen)

    infos = findings.files + infos
    return CheckReport(
        histograms=tuple(rows),
        files=tuple(paths),
        reference=reference,
        alpha=alpha,
        unreadable={info.path: info.unreadable for info in infos if info.unreadable},
        warnings=(*_twins(infos), *_unmatched(infos, rules)),
        _results=tuple(
            (a, b) for a, b in zip(chosen, results, strict=True) if b is not None
        ),
    )


def _task(number: int, path: str) -> tasks.Task:
    # A cluster's workers have a working directory of their own.
    return tasks.Task(
        number, path, os.path.abspath(path) if os.path.exists(path) else path
    )


def _progress_bar(*, shown: bool) -> Progress:
    console = Console(stderr=True)
    shown = shown and (console.is_terminal or console.is_jupyter)
    return Progress(
        SpinnerColumn(),
        *Progress.get_default_columns(),
        MofNCompleteColumn(),
        console=console if shown else Console(quiet=True, force_jupyter=False),
        transient=True,
        redirect_stdout=False,
        redirect_stderr=False,
        disable=not shown,
    )


def _to_plot(rows: list[Row], plots: int) -> list[Row]:
    """Choose the failures, and for a fifth of the plots at most, the worst others."""
    tested = [row for row in rows if row.statistic is not None]
    failed = [row for row in tested if row.status == "fail"][:plots]
    others = [row for row in tested if row.status == "pass"]
    return failed + others[: min(plots - len(failed), -(-plots // 5))]


def _twins(infos: list[FileInfo]) -> Iterator[str]:
    by_digest = collections.defaultdict(list)
    for info in infos:
        by_digest[info.digest].append(info.path)
    for digest, paths in by_digest.items():
        if digest and len(paths) > 1:
            yield (
                f"The files {', '.join(paths[:-1])} and {paths[-1]} hold identical "
                "histograms. Was a seed reused?"
            )


def _unmatched(infos: list[FileInfo], rules: Rules) -> Iterator[str]:
    infos = [info for info in infos if not info.unreadable]
    for pattern in dict.fromkeys(rules.patterns):
        if infos and not any(pattern in info.matched for info in infos):
            yield (
                f"The pattern '{pattern}' matches no histogram. It has to match the "
                "whole path, as '*/phi' matches 'dir/phi'."
            )
