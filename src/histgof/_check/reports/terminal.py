"""The summary on a terminal. Users' text goes in as `Text`, which is never markup."""

from __future__ import annotations

from collections.abc import Sequence

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from histgof._check.reports import summary
from histgof._check.reports.contents import ReportContents

_FILE, _NAME = map(summary.RowTexts._fields.index, ("file", "name"))
_STYLES = {
    "accepted": "cyan",
    "pass": "green",
    "fail": "bold red",
    "error": "red",
    "missing": "red",
    "unreadable": "bold red",
    "warning": "yellow",
    "skipped": "dim",
}


def show(report: ReportContents) -> None:
    """Print the summary, plainly if the output is not a terminal."""
    console = Console(highlight=False)
    if not console.is_terminal:
        print(summary.as_text(report), flush=True)
        return
    for line in summary.heading(report):
        console.print(Text(line, "bold"))
    start, shown = summary.common_start(report), summary.columns(report)
    rest = [i for i in shown if i > _NAME]
    table = _table(["status", "histogram", *(summary.HEADINGS[i] for i in rest)])
    for row in summary.worst_rows(report):
        cells = summary.cells(row, start)
        # The file shares a column with the name, which leaves the reason more room.
        file = f"{cells.file}:" if _FILE in shown else ""
        label = Text.assemble((file, "dim"), cells.name)
        table.add_row(
            Text(cells.status, _STYLES[cells.status]),
            label,
            *(Text(cells[i]) for i in rest),
        )
    files = _table(summary.FILE_HEADINGS)
    for status, *texts in summary.file_lines(report):
        files.add_row(Text(status, _STYLES[status]), *map(Text, texts))
    for part in (table, files):
        if part.rows:
            console.print(part)
    for line in summary.pvalue_lines(
        report, "█" if console.encoding == "utf-8" else "#"
    ):
        console.print(Text(line))
    for kind, text in summary.notes(report):
        console.print(Text.assemble((f"{kind}: ", _STYLES.get(kind, "bold")), text))
    colour = "bold green" if report.passed else "bold red"
    console.print(
        Text.assemble((summary.verdict(report), colour), f": {summary.tally(report)}")
    )


def _table(headings: Sequence[str]) -> Table:
    table = Table(box=box.SIMPLE_HEAD, pad_edge=False, collapse_padding=True)
    for heading in headings:
        is_number = heading in summary.NUMBERS or heading == summary.FILE_HEADINGS.least
        table.add_column(
            heading, overflow="fold", justify="right" if is_number else "left"
        )
    return table
