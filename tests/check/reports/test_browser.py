"""The HTML report in headless Chromium."""

import dataclasses
import os
import shutil

import pytest

from helpers import falling, write
from histgof import check

sync_api = pytest.importorskip("playwright.sync_api")
CHROMIUM = next(
    filter(None, map(shutil.which, ["chromium", "chromium-browser", "google-chrome"])),
    None,
)
pytestmark = pytest.mark.skipif(
    not (CHROMIUM or os.environ.get("CI")), reason="no Chromium"
)
NASTY = "<img src=x onerror=alert(1)><!--<script> [red] p_{T} #mu $"
TITLE = "</script><script>alert(1)</script> $\\x$"


@pytest.fixture
def show(tmp_path):
    """Open a report offline. Any request, dialog or error is a failure."""
    flags = [
        "--disable-background-networking",
        "--disable-component-update",
        "--disable-quic",
    ]
    with sync_api.sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=CHROMIUM, args=flags)
        page, events = browser.new_context(offline=True).new_page(), []
        page.on("request", lambda x: x.url.startswith("data:") or events.append(x.url))
        page.on("pageerror", lambda error: events.append(error.message))
        page.on(
            "dialog", lambda dialog: (events.append(dialog.message), dialog.dismiss())
        )

        def load(report):
            report.write_html(tmp_path / "r.html")
            page.goto((tmp_path / "r.html").as_uri())
            return page

        yield load
        assert events == [(tmp_path / "r.html").as_uri()]
        browser.close()


@pytest.fixture
def report(tmp_path):
    bad = falling(9, slope=2)
    bad.title, bad.axes[0].label = TITLE, NASTY
    content = {
        NASTY: bad,
        **{f"h{i}": falling(i) for i in (2, 10, 1)},
        "none": falling(0, 0),
    }
    return check(write(tmp_path / "a.root", content), models={"*": "expon"}, plots=5)


def column(page, number):
    cells = page.locator(f"tbody td:nth-child({number})")
    return cells.evaluate_all(
        "cells => cells.map(x => x.firstChild?.textContent ?? '')"
    )


def test_the_page(show, report):
    page = show(report)
    assert page.inner_text("h1") == "FAILED"
    assert column(page, 3)[0] == NASTY
    assert TITLE in page.inner_text("figcaption")
    assert (
        page.locator("img").evaluate_all("x => x.map(i => i.naturalWidth > 0)")
        == [True] * 2
    )

    page.click("th:text-is('histogram')")
    assert column(page, 3)[1:] == ["h1", "h2", "h10", "none"]
    page.click("th:text-is('p-value')")
    page.click("th:text-is('p-value')")
    *pvalues, blank = column(page, 4)
    assert (list(map(float, pvalues)), blank) == (
        sorted(map(float, pvalues), reverse=True),
        "",
    )

    page.click("th:text-is('sensitivity')")
    number = page.locator("th").all_inner_texts().index("sensitivity") + 1
    sizes = [float(x.rstrip(" %")) for x in column(page, number) if x]
    assert sizes == sorted(sizes) != []

    page.fill("#filter", "H1 a.root")
    assert sorted(column(page, 3)) == ["h1", "h10"]
    page.fill("#filter", "")
    page.select_option("#status", "skipped")
    assert column(page, 3) == ["none"]


def test_ten_thousand_rows(show, report):
    rows = [
        dataclasses.replace(report.histograms[1], name=f"h{i}") for i in range(10_000)
    ]
    page = show(dataclasses.replace(report, histograms=tuple(rows)))
    assert page.inner_text("#count") == "200 of 10000 rows"
    page.click("#more")
    assert page.locator("tbody tr").count() == 1200
    page.fill("#filter", "h9999")
    assert column(page, 3) == ["h9999"]
