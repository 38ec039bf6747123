"""A report in words, as all its outputs share them."""

from __future__ import annotations

import collections
from typing import NamedTuple

from histgof._check.reports.contents import Contents
from histgof._check.rows import FAULTS, Row
from histgof._render.text import format_pvalue, printable

_MOST_FAULTS = 30
_MOST_OTHERS = 5


class Cells(NamedTuple):
    """A row as text."""

    status: str
    file: str
    name: str
    pvalue: str
    adjusted: str
    ratio: str
    detail: str


HEADINGS = Cells(
    "status",
    "file",
    "histogram",
    "p-value",
    "adjusted",
    "yield ratio",
    "worst pull, or reason",
)


def cells(row: Row) -> Cells:
    """Format a row."""
    pvalues = (
        "" if p is None else format_pvalue(p, row.significance)
        for p in (row.pvalue, row.adjusted_pvalue)
    )
    ratio = "" if row.yield_ratio is None else f"{row.yield_ratio:#.4g}".rstrip(".")
    detail = row.reason
    if row.worst and row.status == "pass":
        detail = row.worst
    elif row.worst:
        detail = detail.replace(f"It disagrees with {row.against}.", f"{row.worst}.")
        detail = row.worst if detail == f"{row.worst}." else detail
    texts = row.status, row.file, row.name, *pvalues, ratio, detail
    return Cells(*map(printable, texts))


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
    files = f"{len(report.files)} file{'s' * (len(report.files) != 1)}"
    unreadable = f", {len(report.unreadable)} unreadable" if report.unreadable else ""
    return f"{text} ({files}{unreadable}, alpha = {report.alpha:g})"


def coverage(report: Contents) -> str:
    """Say what share of the objects was tested, and what else the files hold."""
    counts, total = report.counts, len(report.histograms)
    tested = counts["pass"] + counts["fail"]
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
    for status in (*FAULTS, "pass"):
        most = _MOST_OTHERS if status == "pass" else _MOST_FAULTS
        rows += [row for row in report.histograms if row.status == status][:most]
    return rows


def notes(report: Contents) -> list[tuple[str, str]]:
    """Return what the table of the worst rows does not show, with a label for each."""
    faults = [x for x in report.histograms if x.status in FAULTS]
    lines = [("unreadable", reason) for reason in report.unreadable.values()]
    if hidden := len(faults) - sum(x.status != "pass" for x in worst_rows(report)):
        lines.append(
            ("more", f"{hidden} more faults are in the JSON and HTML reports.")
        )
    by_file = collections.Counter(row.file for row in faults)
    if by_file and len(report.files) > 1:
        counted = ", ".join(f"{file} ({n})" for file, n in by_file.most_common(10))
        lines.append(("faults in", counted + ", ..." * (len(by_file) > 10)))
    lines += [("warning", text) for text in report.warnings]
    lines += _by_kind(
        "warning", [(x, w) for x in report.histograms for w in x.warnings]
    )
    skipped = [
        (row, row.reason) for row in report.histograms if row.status == "skipped"
    ]
    lines += _by_kind("skipped", skipped)
    lines.append(("tested", coverage(report)))
    return [(label, printable(text)) for label, text in lines]


def _by_kind(label: str, remarks: list[tuple[Row, str]]) -> list[tuple[str, str]]:
    """Give one example of each kind of remark, which its first words tell."""
    kinds = collections.defaultdict(list)
    for row, text in remarks:
        words = [word for word in text.split() if not any(map(str.isdigit, word))]
        kinds[tuple(words[: 4 if label == "warning" else 8])].append((row, text))
    lines = []
    for (row, text), *more in kinds.values():
        others = f" and {len(more)} more" if more else ""
        lines.append((label, f"{row.file}:{row.name}{others}: {text}"))
    return lines


def as_text(report: Contents) -> str:
    """Return the summary as plain text, with one line for each row."""
    table = (
        [HEADINGS, *rows] if (rows := [cells(x) for x in worst_rows(report)]) else []
    )
    widths = [max(map(len, column)) for column in zip(*table, strict=True)]
    lines = ["  ".join(map(str.ljust, row, widths)).rstrip() for row in table]
    lines += [f"{label}: {text}" for label, text in notes(report)]
    return "\n".join([*lines, f"{verdict(report)}: {tally(report)}"])
