"""Check each file against the others, and keep the bad ones from failing the good."""

from __future__ import annotations

import collections
import math

from histgof._check import tasks
from histgof._check.modes import Findings, check_each
from histgof._check.pool import Pool
from histgof._check.rows import Row, adjusted_pvalues
from histgof._check.rules import Rules
from histgof._check.tasks import Task
from histgof._check.workers import Workers

_ABOUT_AS_BAD = 0.8


def check_production(
    files: list[Task], rules: Rules, workers: Workers, alpha: float
) -> Findings:
    """Test, take the worst files out of the pool, and test again until none is left.

    Files are taken out histogram by histogram, and only those are read again.
    """
    pool = Pool()
    first: dict[str, int] = {}
    for file, scan in enumerate(workers.map("Adding", tasks.read, rules, files)):
        if not scan.info.unreadable:
            digest = scan.info.digest
            pool.original[file] = first.setdefault(digest, file) if digest else file
            pool.seen.update(scan.found.keys())
            if pool.original[file] == file:
                pool.add(file, scan, rules)
    findings = check_each(files, rules, pool, workers)

    readable = [task for task in files if task.file in pool.original]
    number = {task.path: pool.original[task.file] for task in readable}
    rows = findings.rows
    while names := _ban_culprits(rows, pool, number, alpha):
        again = [task._replace(names=names) for task in readable]
        originals = [task for task in again if pool.original[task.file] == task.file]
        for name in names:
            del pool.sums[name]
        scans = workers.map("Adding the rest", tasks.read, rules, originals)
        for scan, task in zip(scans, originals, strict=True):
            pool.add(task.file, scan, rules)
        retested = check_each(again, rules, pool, workers).rows
        newer = {(row.file, row.name): row for row in retested}
        rows[:] = [_updated(row, newer.get((row.file, row.name), row)) for row in rows]
    return findings


def _updated(old: Row, new: Row) -> Row:
    """Keep an empty histogram's pass: only the first round saw its whole file's size."""
    is_empty = old.statistic is None and new.statistic is None
    return (
        old
        if is_empty and new.pvalue is not None and (old.pvalue or 0) > new.pvalue
        else new
    )


def _ban_culprits(
    rows: list[Row], pool: Pool, number: dict[str, int], alpha: float
) -> frozenset[str]:
    """Ban the worst of the failing files in each pool. Return the names affected."""
    failing: dict[str, dict[int, Row]] = collections.defaultdict(dict)
    for i, adjusted in adjusted_pvalues(rows).items():
        row = rows[i]
        if adjusted <= alpha and pool.members(row.name) >> number[row.file] & 1:
            failing[row.name][number[row.file]] = row

    changed = set()
    for name, suspects in failing.items():
        size, banned = pool.members(name).bit_count(), pool.banned.get(name, 0)
        # The majority defines what is right, and it takes two files to agree.
        room = size - max(2, math.ceil((size + banned.bit_count()) / 2))
        for file in _worst(suspects, size)[: max(room, 0)]:
            pool.banned[name] = pool.banned.get(name, 0) | 1 << file
            changed.add(name)
    return frozenset(changed)


def _worst(suspects: dict[int, Row], size: int) -> list[int]:
    sigma = {file: row.significance or 0.0 for file, row in suspects.items()}
    ranked = sorted(sigma, key=lambda file: -sigma[file])
    ranked = [x for x in ranked if sigma[x] >= _ABOUT_AS_BAD * sigma[ranked[0]]]
    # A file that outweighs all the others makes them look as bad as itself.
    return [x for x in ranked if (suspects[x].yield_ratio or 0) > size - 1] or ranked
