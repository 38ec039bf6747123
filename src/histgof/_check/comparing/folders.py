"""Test each file against the one with the same relative path in a reference folder."""

from __future__ import annotations

import os
from typing import NamedTuple

from histgof._check.choices.files import Source, files_in
from histgof._check.choices.rules import Rules
from histgof._check.comparing.baseline import Reference
from histgof._check.comparing.census import Census
from histgof._check.comparing.one_by_one import (
    Findings,
    Run,
    Tested,
    judge_file,
    retester,
    sharing,
)
from histgof._check.comparing.outcomes import decide
from histgof._check.comparing.sides import Side
from histgof._check.comparing.weighing import weigh
from histgof._check.reading import scan
from histgof._check.reading.found import FileInfo, Problem
from histgof._check.reading.scan import Task
from histgof._check.rows import Row
from histgof._errors import HistgofError

_NO_FILE = Problem("absent", "The reference has this file, but it is not here.")


class _Pair(NamedTuple):
    tested: Tested
    missing: list[Row]
    reference: FileInfo | None


def pair_up(files: list[Source], folder: Source) -> tuple[list[Task], list[Row]]:
    """Return a task for each file, and a row for each that only the reference has."""
    theirs = {x.relative: x for x in files_in(folder)}
    if not theirs:
        raise HistgofError(
            f"The reference folder {folder.path!r} holds no ROOT file. Check the path."
        )
    tasks, have = [], dict[str, set[str]]()
    for number, file in enumerate(files):
        if file.folder:
            have.setdefault(file.folder, set()).add(file.relative)
        else:
            # A file that is named alone goes by as much of its path as the folder has too.
            fitting = [
                x
                for x in theirs
                if f"/{file.location}".replace(os.sep, "/").endswith(f"/{x}")
            ]
            file = file._replace(
                relative=max(fitting, key=len, default=os.path.basename(file.location))
            )
        other = theirs.get(file.relative)
        tasks.append(
            Task(number, file, reference=other and other._replace(inside=file.inside))
        )
    outcome = decide(Side(_NO_FILE), Side())
    missing = [
        Row(os.path.join(name, x), "*", *outcome, relative=x)
        for name, own in have.items()
        for x in theirs
        if x not in own
    ]
    return tasks, missing


def check_folders(tasks: list[Task], run: Run) -> Findings:
    """Test each file against its own reference."""
    infos, rows, references, texts = [], list[Row](), [], dict[str, str]()
    for task, (tested, missing, reference) in run.workers.map(
        "Testing", _judge_pair, run.rules, tasks
    ):
        relative = task.source.relative
        infos.append(tested.info)
        references += [reference] if reference else []
        for finding in tested.findings:
            finding = finding._replace(row=finding.row._but(relative=relative))
            rows.append(
                sharing(weigh(finding, task.file, run.noise, run.rules).row, texts)
            )
        rows += [row._but(relative=relative) for row in missing]
    return Findings(
        infos,
        rows,
        retester(tasks, run.rules, run.workers, _judge_whole),
        tuple(references),
    )


def _judge_pair(rules: Rules, task: Task, *, whole: bool = False) -> _Pair:
    theirs, found = (
        scan.scan(task.reference, rules, task.names) if task.reference else (None, {})
    )
    if theirs and theirs.unreadable:
        why = f"Cannot check {task.source.path!r}: its reference is unreadable. {theirs.unreadable}"
        return _Pair(Tested(FileInfo(task.source.path, why), []), [], None)
    tested, census = (
        judge_file((rules, Reference(found)), task, whole=whole),
        Census(found),
    )
    if not tested.info.unreadable:
        census.add_findings(tested.info.path, tested.findings)
    if not (
        theirs and theirs.objects
    ):  # then no histograms are due in this file either
        tested = tested._replace(info=tested.info._replace(may_be_void=True))
    return _Pair(tested, list(census.missing()), theirs)


def _judge_whole(rules: Rules, task: Task) -> Tested:
    return _judge_pair(rules, task, whole=True).tested
