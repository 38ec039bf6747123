"""A report as HTML: a whole page, or a fragment for a notebook."""

from __future__ import annotations

import base64
import io
import warnings

from histgof._check.reports import summary
from histgof._check.reports.contents import Labels, ReportContents
from histgof._check.rows import CheckRow
from histgof._errors import HistgofError
from histgof._render.html import render
from histgof._render.plot import new_figure
from histgof._render.text import printable
from histgof._result import GofResult

_ROWS_AT_ONCE = 200


def as_fragment(report: ReportContents) -> str:
    """Return the verdict and the worst rows."""
    rows = [
        summary.cells(row, summary.common_start(report))
        for row in summary.worst_rows(report)
    ]
    return render(
        "summary.html",
        report=report,
        summary=summary,
        rows=rows,
        shown=summary.columns(report),
    )


def as_page(report: ReportContents) -> str:
    """Return a page that holds all rows as data, and lays out only those in view."""
    try:
        plots, why_none = (
            [(row, _png(result, report._labels)) for row, result in report._results],
            "",
        )
    except HistgofError as error:
        plots, why_none = [], str(error)
    numbers = {id(row): number for number, (row, _) in enumerate(plots)}
    texts: dict[str, int] = {}
    start = summary.common_start(report)
    rows = [
        _entry(row, start, numbers.get(id(row)), texts) for row in report.histograms
    ]
    return render(
        "report.html",
        report=report,
        summary=summary,
        rows=rows,
        texts=list(texts),
        step=_ROWS_AT_ONCE,
        plots=plots,
        why_none=why_none,
        start=start,
        shown=summary.columns(report, is_wide=True),
    )


def _entry(
    row: CheckRow, start: str, plot: int | None, texts: dict[str, int]
) -> list[object]:
    """Return the row's cells, title and warnings as indices, then its keys for sorting."""
    shown = (
        *summary.cells(row, start),
        printable(row.title),
        printable(" ".join(row.warnings)),
    )
    data = row.to_dict()
    keys = [
        data[key]
        for key in ("pvalue", "adjusted_pvalue", "yield_ratio", "noise", "sensitivity")
    ]
    return [[texts.setdefault(text, len(texts)) for text in shown], keys, plot]


def _png(result: GofResult, labels: Labels) -> str:
    figure, axes = new_figure(result, managed=False)
    result.plot(axes)
    names = {result.kind: labels.label, "reference": labels.reference_label}
    for text in figure.axes[0].get_legend().get_texts():
        if name := names.get(text.get_text()):
            text.set(text=printable(name), parse_math=False)
    image = io.BytesIO()
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        figure.savefig(image, format="png", dpi=90, metadata={"Software": None})
    return base64.b64encode(image.getvalue()).decode()
