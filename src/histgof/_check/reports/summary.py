"""A report in words, as all its outputs share them."""

from __future__ import annotations

import collections
import math
import os
from collections.abc import Sequence
from typing import NamedTuple

from histgof._check.reports.contents import Contents
from histgof._check.rows import FAULTS, STATUSES, Row
from histgof._render.text import format_pvalue, printable

_MOST_FAULTS = 30
_MOST_OTHERS = 5
# Ten bins of p-values show a shape from about three entries each.
_PVALUE_BINS, _LEAST_PVALUES = 10, 30
_LONGEST_BAR = 40
READING = "flat if the errors can be believed; a pile at 0 means differences or too small errors"


class Cells(NamedTuple):
    """A row as text."""

    status: str
    file: str
    name: str
    pvalue: str
    adjusted: str
    ratio: str
    noise: str
    detail: str


HEADINGS = Cells(
    "status",
    "file",
    "histogram",
    "p-value",
    "adjusted",
    "yield ratio",
    "noise",
    "worst pull, or reason",
)
NUMBERS = HEADINGS[3:7]


class FileLine(NamedTuple):
    """The verdict on one file, as text."""

    status: str
    file: str
    counts: str
    least: str


FILE_HEADINGS = FileLine("status", "file", "rows", "least p-value")


def common_start(report: Contents) -> str:
    """Return the folders that all paths start with."""
    paths = [*report.files, *(x.file for x in report.histograms if x.relative)]
    start = os.path.commonprefix(paths)  # noqa: RUF071 - they may be URLs
    return start[: max(start.rfind("/"), start.rfind(os.sep)) + 1]


def columns(report: Contents) -> list[int]:
    """Return which cells to show: no file if there is but one, and no noise without any."""
    hidden = {
        "file": len({row.file for row in report.histograms})
        == 1
        == len(set(report.files)),
        "noise": all(row.noise is None for row in report.histograms),
    }
    return [i for i, name in enumerate(Cells._fields) if not hidden.get(name)]


def cells(row: Row, start: str = "") -> Cells:
    """Format a row, leaving out the `start` of its file's path."""
    pvalues = (
        "" if p is None else format_pvalue(p, row.significance)
        for p in (row.pvalue, row.adjusted_pvalue)
    )
    ratio = "" if row.yield_ratio is None else f"{row.yield_ratio:#.4g}".rstrip(".")
    noise = "" if row.noise is None else f"{row.noise:#.3g}".rstrip(".")
    detail = row.reason
    if row.worst and row.status == "pass":
        detail = row.worst
    elif row.worst and detail.startswith(plain := f"It disagrees with {row.against}"):
        rest = detail.removeprefix(plain)
        detail = f"{row.worst};{rest[1:]}" if rest.startswith(":") else row.worst + rest
        detail = detail if row._hint else detail.removesuffix(".")
    texts = (
        row.status,
        row.file.removeprefix(start),
        row.name,
        *pvalues,
        ratio,
        noise,
        detail,
    )
    return Cells(*map(printable, texts))


def heading(report: Contents) -> list[str]:
    """Return the lines that name the run and its sides, if the user has."""
    title, label, other = report._labels
    sides = ""
    if label or other:
        sides = label or "the files"
        sides += f" against {other or report.reference}" * bool(
            other or report.reference
        )
    return [printable(x) for x in (title, sides) if x]


def file_lines(report: Contents) -> list[FileLine]:
    """Return a line for each file, if there are several."""
    by_file: dict[str, list[Row]] = {x: [] for x in report.unreadable}
    for row in report.histograms:
        by_file.setdefault(row.file, []).append(row)
    start, lines = common_start(report), []
    for file, rows in sorted(by_file.items()) if len(by_file) > 1 else ():
        counts = collections.Counter(row.status for row in rows)
        status = (
            "unreadable"
            if file in report.unreadable
            else next(x for x in STATUSES if counts[x])
        )
        tested = [(x.pvalue, x.significance) for x in rows if x.pvalue is not None]
        lines.append(
            FileLine(
                status,
                printable(file.removeprefix(start)),
                ", ".join(f"{counts[x]} {x}" for x in STATUSES if counts[x]),
                format_pvalue(*min(tested, key=lambda x: x[0])) if tested else "",
            )
        )
    return lines


def pvalue_counts(report: Contents) -> list[int]:
    """Return the histogram of all p-values, if there are enough for one."""
    pvalues = [x.pvalue for x in report.histograms if x.pvalue is not None]
    if len(pvalues) < _LEAST_PVALUES:
        return []
    counts = collections.Counter(
        min(int(p * _PVALUE_BINS), _PVALUE_BINS - 1) for p in pvalues
    )
    return [counts[i] for i in range(_PVALUE_BINS)]


def pvalue_lines(report: Contents, block: str = "#") -> list[str]:
    """Draw that histogram with characters."""
    counts = pvalue_counts(report)
    bars = [
        f"{i / len(counts):.1f} to {(i + 1) / len(counts):.1f} {count:>{len(str(max(counts)))}} "
        + block * math.ceil(_LONGEST_BAR * count / max(counts))
        for i, count in enumerate(counts)
    ]
    return [f"p-values: {READING}", *bars] if bars else []


def verdict(report: Contents) -> str:
    """Return the verdict in a word or two."""
    counts = report.counts
    if not report.unreadable and report.exit_code == 2:
        return "NOTHING TESTED"
    if report.passed:
        return "PASSED"
    return "FAILED" if any(counts[status] for status in FAULTS) else "INCOMPLETE"


def tally(report: Contents) -> str:
    """Count the histograms by status."""
    counts = report.counts
    text = (
        f"{counts['pass']} passed, {counts['fail']} failed, {counts['missing']} missing, "
        f"{counts['error']} with errors, {counts['skipped']} skipped"
    )
    text += f", {counts['accepted']} accepted" if "accepted" in counts else ""
    files = f"{len(report.files)} file{'s' * (len(report.files) != 1)}"
    unreadable = f", {len(report.unreadable)} unreadable" if report.unreadable else ""
    return f"{text} ({files}{unreadable}, alpha = {report.alpha:g})"


def coverage(report: Contents) -> str:
    """Say what share of the objects was tested, and what else the files hold."""
    tested, total = report._tested, len(report.histograms)
    # Rounded down, so that 100 % means all.
    text = f"{tested} of {total} objects ({100 * tested // max(total, 1)} %)"
    if not report._others:
        return text
    others = [f"{count} {name}" for name, count in report._others[:_MOST_OTHERS]]
    more = ", ..." * (len(report._others) > _MOST_OTHERS)
    return f"{text}, not counting what holds no histogram: {', '.join(others)}{more}"


def worst_rows(report: Contents) -> list[Row]:
    """Return the faults, up to a limit, and the few worst of those that passed."""
    rows: list[Row] = []
    for status in (*FAULTS, "accepted", "pass"):
        most = _MOST_OTHERS if status == "pass" else _MOST_FAULTS
        found = (x for x in report.histograms if x.status == status)
        rows += [x for x in found if status != "pass" or x.pvalue is not None][:most]
    return rows


def notes(report: Contents) -> list[tuple[str, str]]:
    """Return what the table of the worst rows does not show, with a label for each."""
    faults = [x for x in report.histograms if x.status in FAULTS]
    lines = [("unreadable", reason) for reason in report.unreadable.values()]
    if hidden := len(faults) - sum(x.status in FAULTS for x in worst_rows(report)):
        lines.append(
            ("more", f"{hidden} more faults are in the JSON and HTML reports.")
        )
    start = common_start(report)
    if start and len(report.files) > 1:
        lines.append(("files in", start))
    lines += [("warning", text) for text in _folded(report.warnings)]
    lines += _by_kind(
        "warning", [(x, w) for x in report.histograms for w in x.warnings], start
    )
    skipped = [
        (row, row.reason) for row in report.histograms if row.status == "skipped"
    ]
    lines += _by_kind("skipped", skipped, start)
    lines.append(("tested", coverage(report)))
    return [(label, printable(text)) for label, text in lines]


def _folded(warnings: Sequence[str]) -> list[str]:
    """Give few examples of a warning that many files have, which its last words tell."""
    kinds = collections.defaultdict(list)
    for text in warnings:
        kinds[tuple(text.split()[-4:])].append(text)
    return [
        text
        for first, *more in kinds.values()
        for text in (
            [first, *more]
            if len(more) < _MOST_OTHERS
            else [f"{first} ({len(more)} more like it are in the JSON report.)"]
        )
    ]


def _by_kind(
    label: str, remarks: list[tuple[Row, str]], start: str
) -> list[tuple[str, str]]:
    """Give one example of each kind of remark, which its first words tell."""
    kinds = collections.defaultdict(list)
    for row, text in remarks:
        words = [word for word in text.split() if not any(map(str.isdigit, word))]
        kinds[tuple(words[: 4 if label == "warning" else 8])].append((row, text))
    lines = []
    for (row, text), *more in kinds.values():
        others = f" and {len(more)} more" if more else ""
        lines.append(
            (label, f"{row.file.removeprefix(start)}:{row.name}{others}: {text}")
        )
    return lines


def as_text(report: Contents) -> str:
    """Return the summary as plain text, with one line for each row."""
    start, shown = common_start(report), columns(report)
    rows = [
        [x[i] for i in shown]
        for x in (HEADINGS, *(cells(y, start) for y in worst_rows(report)))
    ]
    blocks = [
        heading(report),
        _aligned(rows),
        _aligned([FILE_HEADINGS, *file_lines(report)]),
        pvalue_lines(report),
    ]
    text = "\n\n".join("\n".join(block) for block in blocks if block)
    lines = [f"{label}: {note}" for label, note in notes(report)]
    return "\n".join(
        [*filter(None, [text]), *lines, f"{verdict(report)}: {tally(report)}"]
    )


def _aligned(table: Sequence[Sequence[str]]) -> list[str]:
    """Lay out a table, unless it has only its headings."""
    widths = [max(map(len, column)) for column in zip(*table, strict=True)]
    return ["  ".join(map(str.ljust, row, widths)).rstrip() for row in table] * (
        len(table) > 1
    )
