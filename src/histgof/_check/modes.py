"""The ways to check files: each on its own, or their sum."""

from __future__ import annotations

import collections
import dataclasses
from collections.abc import Callable
from typing import NamedTuple

from histgof._check import tasks
from histgof._check.baseline import Baseline
from histgof._check.judge import Judge, missing_row
from histgof._check.pool import sound_contents
from histgof._check.rows import Problem, Row
from histgof._check.rules import Rules
from histgof._check.scan import FileInfo
from histgof._check.tasks import Task
from histgof._check.workers import Workers
from histgof._errors import HistgofError
from histgof._result import GofResult
from histgof._sources.combine import add
from histgof._sources.record import Histogram


class Findings(NamedTuple):
    """Rows without verdicts yet, and a way to get the whole results of a few."""

    files: list[FileInfo]
    rows: list[Row]
    results: Callable[[list[Row]], list[GofResult | None]]


def check_each(
    files: list[Task], rules: Rules, baseline: Baseline, workers: Workers
) -> Findings:
    """Test each file against the models and the baseline."""
    infos, rows = [], []
    texts: dict[str, str] = {}
    for info, new in workers.map("Testing", tasks.test, (rules, baseline), files):
        infos.append(info)
        rows += [_sharing(row, texts) for row in new]

    def results(chosen: list[Row]) -> list[GofResult | None]:
        names = collections.defaultdict(set)
        for row in chosen:
            names[row.file].add(row.name)
        todo = [
            x._replace(names=frozenset(names[x.path])) for x in files if x.path in names
        ]
        done = workers.map("Plotting", tasks.results, (rules, baseline), todo)
        by_path = {task.path: found for found, task in zip(done, todo, strict=True)}
        return [by_path[row.file].get(row.name) for row in chosen]

    return Findings(infos, rows, results)


def _sharing(row: Row, texts: dict[str, str]) -> Row:
    """Keep one copy of the texts that recur in every file, so that rows stay small."""
    name, title, *warnings = (
        texts.setdefault(x, x) for x in (row.name, row.title, *row.warnings)
    )
    return dataclasses.replace(row, name=name, title=title, warnings=tuple(warnings))


def check_sum(
    files: list[Task], rules: Rules, baseline: Baseline, workers: Workers
) -> Findings:
    """Test the sum of the files. One that spoils a histogram gets a row of its own."""
    infos, rows = [], []
    total: dict[str, Histogram | Problem] = {}
    absent: dict[str, list[str]] = collections.defaultdict(list)
    copies: collections.Counter[str] = collections.Counter()
    for info, found in workers.map("Adding", tasks.read, rules, files):
        infos.append(info)
        if info.unreadable:
            continue
        copies[info.digest] += 1
        for name in baseline.required:
            if name not in found:
                absent[name].append(info.path)
        for name, h in found.items():
            problem = _add(
                total, name, h, rules, copies[info.digest] if info.digest else 1
            )
            if problem and (
                problem.status == "error" and _is_needed(name, rules, baseline)
            ):
                rows.append(Row(info.path, name, *problem))
            elif problem:
                total[name] = problem

    label = f"sum of {copies.total()} files" if len(files) > 1 else files[0].path
    judge = Judge(label, 0, total, rules, baseline)
    reported = {row.name for row in rows}
    rows += [
        row for row in judge.rows() if row.name in total or row.name not in reported
    ]
    rows += [missing_row(path, x) for x in absent if x in total for path in absent[x]]
    return Findings(infos, rows, lambda chosen: [judge.test(x.name)[1] for x in chosen])


def _is_needed(name: str, rules: Rules, baseline: Baseline) -> bool:
    return name in baseline.required or rules.has_model(name)


def _add(
    total: dict[str, Histogram | Problem],
    name: str,
    h: Histogram | Problem,
    rules: Rules,
    copy: int,
) -> Problem | None:
    if isinstance(h, Problem):
        return h
    try:
        sound_contents(h, rules.setup(name).options)
        if copy > 1:
            # The same events again: their weights grow, and their number does not.
            sumw2 = (2 * copy - 1) * h.variances
            h = dataclasses.replace(h, sumw2=sumw2, entries=0.0)
        before = total.get(name)
        if not isinstance(before, Problem):
            total[name] = h if before is None else add(before, h)
    except HistgofError as error:
        return Problem.of(error)
    return None
