"""Test the sum of the files. One that would spoil it gets a row of its own."""

from __future__ import annotations

from collections.abc import Iterator

from histgof import _kinds
from histgof._check.choices.files import Source
from histgof._check.choices.rules import Rules
from histgof._check.comparing.adding import read_terms, twins_among
from histgof._check.comparing.baseline import Reference
from histgof._check.comparing.census import Census
from histgof._check.comparing.judge import Judge
from histgof._check.comparing.one_by_one import Findings, Run, check_one_by_one
from histgof._check.comparing.outcomes import decide
from histgof._check.comparing.pool import Pool, Sum
from histgof._check.comparing.sides import Side
from histgof._check.comparing.weighing import weigh
from histgof._check.reading.found import FileInfo, Problem
from histgof._check.reading.scan import Task
from histgof._check.reading.workers import Workers
from histgof._check.rows import Row
from histgof._records import Record
from histgof._result import GofResult


def check_sum(tasks: list[Task], reference: Reference, run: Run) -> Findings:
    """Add up each object in the binning that most files have, and test that."""
    rules, workers, noise = run
    infos, pool, census = _add(tasks, {}, rules, reference, workers)
    if twins := twins_among(infos):
        copies = {file: len(x) * (file == x[0]) for x in twins for file in x}
        infos, pool, census = _add(tasks, copies, rules, reference, workers)
    paths = {file: info.path for file, info in infos.items() if not info.unreadable}
    label = f"sum of {len(paths)} files" if len(tasks) > 1 else tasks[0].source.path

    sums = {name: total for name in pool.sums if (total := pool.majority(name))}
    apart = frozenset(
        k for k, x in census.kinds.items() if x and not _kinds.named(x).ADDS_UP
    )
    wanted = (census.modelled | set(reference.found or ())) - apart
    found: dict[str, Record | Problem] = {
        k: x.record() for k, x in sums.items() if k not in apart
    }
    # What no file has is missing from the sum, once.
    rows = list(
        dict.fromkeys(
            row
            if census.has(row.name) or row.status != "missing"
            else row._but(file=label)
            for row in census.missing()
        )
    )
    for path, name, side in census.lacking():
        if name in apart or side.problem is None:
            continue
        if side.cause == "damaged" or (name in wanted and side.cause == "faulty"):
            rows.append(Row(path, name, *decide(side, Side()), kind=census.kinds[name]))
        elif (
            name in wanted
            and (row := census.against_others(path, name))
            and row.status == "error"
        ):
            rows.append(row)
        elif name not in sums or (name in wanted and side.cause == "untestable"):
            found[name] = side.problem._replace(kind=census.kinds[name])  # all there is
    for name, total in sums.items():
        if name in wanted:
            rows += _odd_files(name, total, pool, paths)

    fitting = frozenset[str]().union(*(info.fitting for info in infos.values()))
    judge = Judge(Task(0, Source(label, "")), found, rules.for_file(fitting), reference)
    for name in found:
        row = weigh(judge.test(name), None, noise, rules).row
        if row.pvalue is not None and name in sums:
            row = row._but(warnings=sums[name].total.warnings + row.warnings)
        rows.append(row)

    # What has no sum is tested file by file.
    todo = [x._replace(names=apart) for x in tasks if apart and x.file in paths]
    each = check_one_by_one(todo, reference, run)
    rows += [
        row
        for row in each.rows
        if row.kind and row.name in apart and row.status != "missing"
    ]

    def results(chosen: list[Row]) -> list[GofResult | None]:
        own = iter(each.results([row for row in chosen if row.name in apart]))
        return [
            next(own) if x.name in apart else judge.test(x.name).result for x in chosen
        ]

    return Findings(list(infos.values()), rows, results)


def _add(
    tasks: list[Task],
    copies: dict[int, int],
    rules: Rules,
    reference: Reference,
    workers: Workers,
) -> tuple[dict[int, FileInfo], Pool, Census]:
    """Add the files. One with `copies` stands for so many, which are themselves 0."""
    infos, pool, census = {}, Pool(), Census(reference.found)
    for task, (info, terms, sides, kinds, modelled, _) in workers.map(
        "Adding", read_terms, rules, tasks
    ):
        infos[task.file] = info
        for name, term in terms.items():
            try:
                # The same events again: their weights grow, and their number does not.
                count = copies.get(task.file, 1)
                term = (
                    term.scaled(count) if count else term.scaled(0)._replace(events=0.0)
                )
                pool.add(task.file, name, term)
            except MemoryError as error:
                sides[name] = Side(Problem.of(error))
        if not info.unreadable:
            census.add(info.path, sides)
            census.modelled |= modelled
            census.kinds |= kinds
    return infos, pool, census


def _odd_files(
    name: str, majority: Sum, pool: Pool, paths: dict[int, str]
) -> Iterator[Row]:
    for odd in pool.sums[name]:
        if odd is not majority:
            reason = (
                f"It was left out of the sum: it has {_describe(odd)}, where most files "
                f"have {_describe(majority)}. Book it alike in all jobs."
            )
            outcome = decide(Side(Problem("faulty", reason)), Side())
            yield from (
                Row(path, name, *outcome, kind=odd.total.kind)
                for file, path in paths.items()
                if odd.members >> file & 1
            )


def _describe(total: Sum) -> str:
    spans = (
        f"{x.size} bins from {x.edges[0]:.8g} to {x.edges[-1]:.8g}"
        for x in total.total.axes
    )
    return f"{' by '.join(spans)} ({total.total.kind})"
