"""Test each file against the others, and keep the bad ones from failing the good."""

from __future__ import annotations

import collections
import math
from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import NamedTuple

from histgof._check.choices.rules import Rules
from histgof._check.comparing.adding import read_terms, twins_among
from histgof._check.comparing.census import Census
from histgof._check.comparing.finding import Finding
from histgof._check.comparing.noise_of_jobs import LEAST_JOBS, JobNoise
from histgof._check.comparing.one_by_one import (
    Findings,
    Run,
    judge_file,
    retester,
    sharing,
)
from histgof._check.comparing.pool import Pool
from histgof._check.comparing.verdicts import adjusted_pvalues
from histgof._check.comparing.weighing import weigh
from histgof._check.reading.found import FileInfo
from histgof._check.reading.scan import Task
from histgof._check.rows import Row
from histgof._errors import HistgofError

# Files within this share of the worst one's significance leave the pool along with it.
_ABOUT_AS_BAD = 0.8
# Below this factor, the margin in the size of the groups is enough.
_NOISY = 1.3
# Clusters vary in size, which takes more than the factor alone. Tuned on toys of 200 jobs.
_GROUPS_PER_FACTOR = 3.0
# Files are read once if their objects fit into equal shares of so many bytes. That is half
# of what the process takes anyway, so memory stays flat however many files there are.
_ROOM = 50_000_000
# All jobs' pulls are held at once, for so many bytes' worth of objects.
_ROOM_FOR_PULLS = 15_000_000


def check_each_other(tasks: list[Task], run: Run) -> Findings:
    """Test, take the worst files out of the pool, and test again until none is left.

    Files are taken out object by object, and only those objects are tested again.
    """
    return _Production(tasks, run, None).settle()


class Lessons(NamedTuple):
    """The noise of the jobs, what they were found to be, and the rules that it led to.

    The `tasks` hold the files' objects, as far as those were kept.
    """

    noise: JobNoise
    findings: Findings
    rules: Rules
    tasks: list[Task]


def learn_from_jobs(tasks: list[Task], run: Run) -> Lessons:
    """Do the same while learning the noise."""
    noise = JobNoise()
    rules = replace(run.rules, keeps_pulls=True)
    production = _Production(tasks, Run(rules, run.workers, noise), noise)
    count = len(
        {production.pool.original.get(x.file, x.file) for x in production.tasks}
    )
    if count < LEAST_JOBS:
        raise HistgofError(
            f"--noise jobs needs at least {LEAST_JOBS} readable job files with different "
            f"events, and there are {count}. Add jobs, or give the JSON report of a "
            "comparison that you trust."
        )
    findings, kept = production.settle(), {x.file: x.kept for x in production.tasks}
    tasks = [x._replace(kept=kept.get(x.file)) for x in tasks]
    return Lessons(noise, findings, production.rules, tasks)


class _Production:
    """The pool of the readable files, and their latest rows by file and name."""

    def __init__(self, tasks: list[Task], run: Run, learner: JobNoise | None) -> None:
        self.tasks, self._learner = tasks, learner
        self.rules, self._workers, self._noise = run
        self.pool, self.census = Pool(), Census(None)
        self.infos: dict[int, FileInfo] = {}
        self.rows: dict[tuple[int, str], Row] = {}
        self._flow: dict[tuple[int, str], float] = {}
        self._banned: dict[str, set[int]] = collections.defaultdict(set)
        self._texts: dict[str, str] = {}
        self._names: dict[str, None] = {}
        self._objects = 0

        self.add(None, room=_ROOM // len(tasks))
        for group in twins_among(self.infos):
            self.pool.original |= dict.fromkeys(group, group[0])
            if len({self.infos[file].fingerprint for file in group}) > 1:
                self.pool.twinned.add(group[0])
        if self.pool.original:
            self.add(None)

    def settle(self) -> Findings:
        """Test until no file is left to take out."""
        self.test(None)
        if self._learner is not None:
            # A group needs enough independent entries, so noisy objects get larger ones.
            factors = {name: self._learner.factor(name) for name in self.pool.sums}
            if noisy := {name: x for name, x in factors.items() if x > _NOISY}:
                clustering = {name: _GROUPS_PER_FACTOR * x for name, x in noisy.items()}
                self.rules = replace(self.rules, factors=noisy, clustering=clustering)
                self.test(frozenset(noisy))
        while names := self.ban_culprits(self.rules.alpha):
            self.add(names)
            self.test(names)
        rows = [*self.rows.values(), *self.census.missing()]
        results = retester(self.tasks, (self.rules, self.pool), self._workers)
        return Findings(list(self.infos.values()), rows, results)

    def add(self, names: frozenset[str] | None, room: int = 0) -> None:
        """Sum some objects anew, or all, without twins and culprits."""
        pool = self.pool
        for name in list(pool.sums) if names is None else names:
            del pool.sums[name]
        todo = [
            x._replace(names=names, room=room)
            for x in self.tasks
            if pool.original.get(x.file, x.file) == x.file
        ]
        scans = {}
        for task, (info, terms, sides, *_, kept) in self._workers.map(
            "Adding", read_terms, self.rules, todo
        ):
            if task.file not in self.infos:
                self._names |= dict.fromkeys(sides)
                self._objects += len(sides)
            self._note(task, info)
            scans[task.file] = kept
            for name, term in terms.items():
                if task.file not in self._banned.get(name, ()):
                    pool.add(task.file, name, term)
        readable = {file for file, info in self.infos.items() if not info.unreadable}
        self.tasks = [
            x._replace(kept=x.kept or scans.get(x.file))
            for x in self.tasks
            if x.file in readable
        ]

    def test(self, names: frozenset[str] | None) -> None:
        """Test some objects again, or all for the first time."""
        if self._learner is None:
            tested: Iterable[tuple[int, list[Finding]]] = self._judge(names)
        else:
            tested = self._learn(self._learner, names)
        for file, findings in tested:
            if names is None:
                self.census.add_findings(self.infos[file].path, findings)
            for finding in findings:
                self._keep(file, finding)

    def _judge(
        self, names: frozenset[str] | None
    ) -> Iterator[tuple[int, list[Finding]]]:
        todo, shared = (
            [x._replace(names=names) for x in self.tasks],
            (self.rules, self.pool),
        )
        for task, (info, findings) in self._workers.map(
            "Testing", judge_file, shared, todo
        ):
            self._note(task, info)
            if not info.unreadable:
                yield task.file, findings

    def _learn(
        self, learner: JobNoise, names: frozenset[str] | None
    ) -> Iterable[tuple[int, list[Finding]]]:
        """Judge all jobs, and learn from them. Their pulls are held for a few objects at a time."""
        by_file: dict[int, list[Finding]] = collections.defaultdict(list)
        level = self.rules.alpha / max(self._objects, 1)
        for batch in self._batches(names):
            by_name: dict[str, dict[int, Finding]] = collections.defaultdict(dict)
            for file, findings in self._judge(batch):
                by_file[file] += [x._replace(pulls=None) for x in findings]
                for finding in findings:
                    by_name[finding.row.name][file] = finding
            for name, jobs in by_name.items():
                learner.learn(name, jobs, self.pool.members(name), level)
        learner.finish()
        return by_file.items()

    def _batches(self, names: frozenset[str] | None) -> list[frozenset[str]]:
        batches, taken = collections.defaultdict(set), 0
        for name in self._names:
            if names is None or name in names:
                if total := self.pool.majority(name):
                    taken += total.low[0].nbytes * len(self.tasks)
                batches[taken // _ROOM_FOR_PULLS].add(name)
        return list(map(frozenset, batches.values()))

    def _keep(self, file: int, finding: Finding) -> None:
        original = self.pool.original.get(file, file)
        row, flow = weigh(finding, original, self._noise, self.rules)
        row = self.rows[file, row.name] = sharing(row, self._texts)
        self._flow.pop((file, row.name), None)
        if flow:
            self._flow[file, row.name] = flow

    def _note(self, task: Task, info: FileInfo) -> None:
        if task.file not in self.infos or info.unreadable:
            self.infos[task.file] = info

    def ban_culprits(self, alpha: float) -> frozenset[str]:
        """Ban the worst of the failing files in each pool. Return the names affected."""
        keys, pool = list(self.rows), self.pool
        adjusted = adjusted_pvalues(list(self.rows.values()))
        failing: dict[str, dict[int, tuple[float, float]]] = collections.defaultdict(
            dict
        )
        for key in [*(keys[i] for i, p in adjusted.items() if p <= alpha), *self._flow]:
            row, file = self.rows[key], pool.original.get(key[0], key[0])
            if pool.members(row.name) >> file & 1:
                sigma = max(row.significance or 0.0, self._flow.get(key, 0.0))
                failing[row.name][file] = sigma, row.yield_ratio or 0.0

        changed = set()
        for name, suspects in failing.items():
            size, banned = pool.members(name).bit_count(), self._banned[name]
            # The majority defines what is right, and it takes two files to agree.
            room = size - max(2, math.ceil((size + len(banned)) / 2))
            if room > 0:
                banned.update(_worst(suspects, size)[:room])
                changed.add(name)
        return frozenset(changed)


def _worst(suspects: dict[int, tuple[float, float]], size: int) -> list[int]:
    """Choose among files, given each one's significance and yield ratio."""
    ranked = sorted(suspects, key=lambda file: -suspects[file][0])
    least = _ABOUT_AS_BAD * suspects[ranked[0]][0]
    ranked = [x for x in ranked if suspects[x][0] >= least] or ranked[:1]
    # A file that outweighs all the others makes them look as bad as itself.
    return [x for x in ranked if suspects[x][1] > size - 1] or ranked
