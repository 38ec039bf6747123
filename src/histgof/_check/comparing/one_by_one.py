"""Test each file on its own, against the models and a baseline."""

from __future__ import annotations

import collections
from collections.abc import Callable, Iterable
from typing import Any, NamedTuple

from histgof._check.choices.rules import Rules
from histgof._check.comparing.baseline import Baseline, Reference
from histgof._check.comparing.census import Census
from histgof._check.comparing.finding import Finding
from histgof._check.comparing.judge import Judge
from histgof._check.comparing.weighing import Noise, weigh
from histgof._check.reading import scan
from histgof._check.reading.found import FileInfo, Found
from histgof._check.reading.scan import Task
from histgof._check.reading.workers import Workers
from histgof._check.rows import Row
from histgof._result import GofResult


class Run(NamedTuple):
    """What every mode works with."""

    rules: Rules
    workers: Workers
    noise: Noise | None = None


class Findings(NamedTuple):
    """Rows without verdicts yet, and a way to get the whole results of a few.

    `references` are those that the files had of their own.
    """

    files: list[FileInfo]
    rows: list[Row]
    results: Callable[[list[Row]], list[GofResult | None]]
    references: tuple[FileInfo, ...] = ()


class Tested(NamedTuple):
    """What a worker found in one file."""

    info: FileInfo
    findings: list[Finding]


def check_one_by_one(tasks: list[Task], reference: Reference, run: Run) -> Findings:
    """Test each file against the models and the reference."""
    shared = run.rules, reference
    tested = run.workers.map("Testing", judge_file, shared, tasks)
    return Findings(
        *gather(tested, reference.found, run), retester(tasks, shared, run.workers)
    )


def gather(
    tested: Iterable[tuple[Task, Tested]], reference: Found | None, run: Run
) -> tuple[list[FileInfo], list[Row]]:
    """Make the files' rows, with those for the faults that only all files together show."""
    infos, rows, texts = [], list[Row](), dict[str, str]()
    census = Census(reference)
    for task, (info, findings) in tested:
        infos.append(info)
        if not info.unreadable:
            census.add_findings(info.path, findings)
            rows += [
                sharing(weigh(x, task.file, run.noise, run.rules).row, texts)
                for x in findings
            ]
    for i, row in enumerate(rows):
        if row.status == "skipped" and row.name in census.modelled:
            other = census.against_others(row.file, row.name)
            if other and other.status == "error":
                rows[i] = row._but(status="error", reason=other.reason)
    rows += census.missing()
    return infos, rows


def judge_file(
    shared: tuple[Rules, Baseline], task: Task, *, whole: bool = False
) -> Tested:
    """Do a worker's share. `whole` results are too large to keep for every object."""
    rules, baseline = shared
    info, found = scan.read(rules, task)
    rules = rules.for_file(info.fitting)

    def of_all() -> Judge:
        return Judge(
            task, scan.read(rules, task._replace(names=None)).found, rules, baseline
        )

    judge = Judge(task, found, rules, baseline, None if task.names is None else of_all)
    return Tested(
        info, [x if whole else x._replace(result=None) for x in map(judge.test, found)]
    )


def _test_whole(shared: tuple[Rules, Baseline], task: Task) -> Tested:
    return judge_file(shared, task, whole=True)


def retester(
    tasks: list[Task],
    shared: Any,
    workers: Workers,
    test: Callable[[Any, Task], Tested] = _test_whole,
) -> Callable[[list[Row]], list[GofResult | None]]:
    """Return a function that tests some rows again, for their whole results."""

    def results(chosen: list[Row]) -> list[GofResult | None]:
        names = collections.defaultdict(set)
        for row in chosen:
            names[row.file].add(row.name)
        todo = [
            x._replace(names=frozenset(names[x.source.path]))
            for x in tasks
            if x.source.path in names
        ]
        done = workers.map("Plotting", test, shared, todo)
        found = {
            (x.row.file, x.row.name): x.result for _, y in done for x in y.findings
        }
        return [found.get((row.file, row.name)) for row in chosen]

    return results


def sharing(row: Row, texts: dict[str, str]) -> Row:
    """Keep one copy of the texts that recur in every file, so that rows stay small."""
    name, title, *warnings = (
        texts.setdefault(x, x) for x in (row.name, row.title, *row.warnings)
    )
    if name is row.name and title is row.title and not warnings:
        return row
    return row._but(name=name, title=title, warnings=tuple(warnings))
