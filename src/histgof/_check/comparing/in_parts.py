"""Share out the objects of a few large files, so that every process has work.

Each worker reads its own part of a file, and of the reference. The rows are those that
`one_by_one` gives.
"""

from __future__ import annotations

import functools
import itertools
import os
from typing import NamedTuple

from histgof._check.choices.rules import Rules
from histgof._check.comparing.baseline import Reference, unreadable_reference
from histgof._check.comparing.finding import Finding
from histgof._check.comparing.judge import Judge
from histgof._check.comparing.one_by_one import Findings, Run, Tested, gather, retester
from histgof._check.reading import scan
from histgof._check.reading.found import FileInfo, Scan, unread
from histgof._check.reading.scan import WHOLE, Part, Task

# A smaller file, of a few hundred histograms at most, is done before processes have started.
_LEAST_BYTES = 500_000


class _Done(NamedTuple):
    """A part's findings. Of both files' objects, the scans have just the kinds."""

    findings: list[Finding]
    own: Scan
    reference: Scan | None


def parts_for(tasks: list[Task], run: Run) -> int:
    """Return into how many parts to cut each file."""
    paths = [task.source.location for task in tasks]
    if not all(os.path.isfile(x) and os.path.getsize(x) >= _LEAST_BYTES for x in paths):
        return 1
    return -(-run.workers.use_all_jobs(run.rules) // len(tasks))


def check_in_parts(tasks: list[Task], parts: int, run: Run) -> Findings:
    """Test each file against the models and its task's reference."""
    todo = [x._replace(part=Part(i, parts)) for x in tasks for i in range(parts)]
    done = run.workers.map("Testing", _judge_part, run.rules, todo)
    tested, reference = [], None
    for file, pairs in itertools.groupby(done, lambda pair: pair[0].file):
        found = [x for _, x in pairs]
        if theirs := [x.reference for x in found if x.reference]:
            reference = _joined(theirs)
        if len(found) == parts:  # or else a worker was lost
            info, names = _joined([x.own for x in found])
            findings = {y.row.name: y for x in found for y in x.findings}
            tested.append((tasks[file], Tested(info, [findings[x] for x in names])))
    if reference and reference.info.unreadable:
        raise unreadable_reference(reference.info)
    return Findings(
        *gather(tested, reference.found if reference else None, run),
        retester(tasks, run.rules, run.workers, _judge_whole),
        (reference.info,) if reference else (),
    )


def _read(rules: Rules, task: Task) -> tuple[Judge, Scan, Scan | None]:
    own, theirs = scan.read(rules, task), None
    if task.reference:
        theirs = scan.scan(task.reference, rules, task.names, task.part)

    def whole() -> Judge:
        return _read(rules, task._replace(part=WHOLE))[0]

    baseline = Reference(theirs.found if theirs else None)
    return (
        Judge(
            task,
            own.found,
            rules.for_file(own.info.fitting),
            baseline,
            None if task.part == WHOLE else whole,
        ),
        own,
        theirs,
    )


def _judge_part(rules: Rules, task: Task) -> _Done:
    judge, own, theirs = _read(rules, task)
    findings = [
        judge.test(x)._replace(result=None) for x in own.found if task.part.has(x)
    ]
    return _Done(findings, _outline(own), theirs and _outline(theirs))


def _judge_whole(rules: Rules, task: Task) -> Tested:
    judge, (info, found), _ = _read(rules, task)
    return Tested(info, list(map(judge.test, found)))


def _outline(read: Scan) -> Scan:
    return Scan(read.info, {name: unread(x.kind) for name, x in read.found.items()})


def _joined(parts: list[Scan]) -> Scan:
    """Return the outline of a whole file."""
    if failed := [x for x in parts if x.info.unreadable]:
        return failed[0]
    info: FileInfo = parts[0].info
    if prints := [x.info.fingerprint for x in parts if x.info.fingerprint]:
        info = info._replace(
            fingerprint=functools.reduce(lambda a, b: a.joined(b), prints)
        )
    return Scan(info, parts[0].found)
