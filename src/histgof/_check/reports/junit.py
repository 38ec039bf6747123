"""A report as JUnit XML, for GitLab and GitHub."""

from __future__ import annotations

import collections
from collections.abc import Iterable, Iterator
from xml.etree import ElementTree as ET
from xml.sax.saxutils import quoteattr

from histgof._check.reports import summary
from histgof._check.reports.contents import Contents
from histgof._check.rows import Row
from histgof._render.text import printable

_TAGS = {
    "fail": "failure",
    "missing": "failure",
    "error": "error",
    "skipped": "skipped",
}


def as_junit(report: Contents) -> Iterator[str]:
    """Yield a test suite for each file. Whatever fails the check fails a test case."""
    rows = list(report.histograms)
    rows += [Row(file, "read", "error", why) for file, why in report.unreadable.items()]
    if summary.verdict(report) == "NOTHING TESTED":
        rows.append(Row("histgof", "check", "error", "Nothing was tested."))
    by_file = collections.defaultdict(list)
    for row in rows:
        by_file[row.file].append(row)

    name = quoteattr(printable(report._labels.title or "histgof"))
    totals = " ".join(f'{key}="{n}"' for key, n in _counts(rows).items())
    yield f'<?xml version="1.0" encoding="utf-8"?>\n<testsuites name={name} {totals}>\n'
    for file, own in by_file.items():
        suite = ET.Element("testsuite", _counts(own), name=printable(file))
        suite.extend(map(_case, own))
        if report.warnings and file == rows[0].file:
            ET.SubElement(suite, "system-err").text = _lines(report.warnings)
        ET.indent(suite)
        yield ET.tostring(suite, encoding="unicode") + "\n"
    yield "</testsuites>\n"


def _counts(rows: list[Row]) -> dict[str, str]:
    tags = collections.Counter(_TAGS.get(row.status) for row in rows)
    counts = len(rows), tags["failure"], tags["error"], tags["skipped"]
    return dict(
        zip(("tests", "failures", "errors", "skipped"), map(str, counts), strict=True)
    )


def _case(row: Row) -> ET.Element:
    text = summary.cells(row)
    case = ET.Element("testcase", classname=text.file, name=text.name)
    facts = [
        f"{label}: {x}"
        for label, x in zip(summary.HEADINGS[3:], text[3:], strict=True)
        if x
    ]
    if tag := _TAGS.get(row.status):
        element = ET.SubElement(
            case, tag, type=row.status, message=printable(row.reason)
        )
        element.text = _lines(facts)
    if row.warnings or not tag:
        accepted = [f"accepted: {row.reason}"] * (row.status == "accepted")
        ET.SubElement(case, "system-out").text = _lines(
            [*accepted, *facts, *row.warnings]
        )
    return case


def _lines(texts: Iterable[str]) -> str:
    return "\n".join(map(printable, texts))
