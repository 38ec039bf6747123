"""The summary on a terminal. Users' text goes in as `Text`, which is never markup."""

from __future__ import annotations

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from histgof._check.reports import summary
from histgof._check.reports.contents import Contents

_STYLES = {
    "pass": "green",
    "fail": "bold red",
    "error": "red",
    "missing": "red",
    "unreadable": "bold red",
    "warning": "yellow",
    "skipped": "dim",
}


def show(report: Contents) -> None:
    """Print the summary, plainly if the output is not a terminal."""
    console = Console(highlight=False)
    if not console.is_terminal:
        print(summary.as_text(report), flush=True)
        return
    table = Table(box=box.SIMPLE_HEAD, pad_edge=False, collapse_padding=True)
    several = len({row.file for row in report.histograms}) > 1
    for heading in ("status", "histogram", *summary.HEADINGS[3:]):
        is_number = heading in summary.HEADINGS[3:6]
        table.add_column(
            heading, overflow="fold", justify="right" if is_number else "left"
        )
    for status, file, name, *rest in map(summary.cells, summary.worst_rows(report)):
        label = Text.assemble((f"{file}:" * several, "dim"), name)
        table.add_row(Text(status, _STYLES[status]), label, *map(Text, rest))
    if table.rows:
        console.print(table)
    for kind, text in summary.notes(report):
        console.print(Text.assemble((f"{kind}: ", _STYLES.get(kind, "bold")), text))
    colour = "bold green" if report.passed else "bold red"
    console.print(
        Text.assemble((summary.verdict(report), colour), f": {summary.tally(report)}")
    )
