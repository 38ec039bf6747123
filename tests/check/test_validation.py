"""Release against release: folders, identical runs, tolerances, known differences, yields."""

import json
import shutil
from xml.etree import ElementTree as ET

import hist
import numpy as np
import pytest
from scipy import stats

from helpers import (
    DATA,
    JOBS,
    efficiency,
    falling,
    faults,
    histogram,
    profile,
    quietly,
    statuses,
    without_sumw2,
    write,
)
from histgof import HistgofError, check, gof
from histgof._check.cli import main


@pytest.fixture(autouse=True)
def _in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for seed, name in enumerate(["old", "new"]):
        (tmp_path / name / "deep/er").mkdir(parents=True)
        write(f"{name}/a.root", {"h": falling(seed)})
        write(f"{name}/deep/er/a.root", {"h": falling(seed, slope=2)})
        write(f"{name}/notes.root", {"note": "no histogram"})


def pair(new, old, **options):
    return check(write("a.root", new), reference=write("b.root", old), **options)


def test_folders_are_paired_by_relative_path():
    report = check("new", reference="old/")
    assert report.passed
    assert {(x.file, x.relative) for x in report.histograms} == {
        (f"new/{x}", x) for x in ("a.root", "deep/er/a.root")
    }
    assert check("new/deep/er/a.root", reference="old").passed
    assert check("new", reference="new").exit_code == 2
    assert faults(check(["new/deep", "old/deep", "new/a.root"])) == {
        ("a.root", "h", "fail")
    }


def test_a_file_that_one_folder_lacks_or_cannot_read():
    write("old/gone.root", {"h": falling(0)})
    write("new/added.root", {"h": falling(0)})
    write("new/a.root", {"other": falling(0)})
    assert faults(check("new", reference="old")) == {
        ("gone.root", "*", "missing"),
        ("added.root", "h", "skipped"),
        ("a.root", "h", "missing"),
        ("a.root", "other", "skipped"),
    }
    assert check("new", reference="old", accept=["gone.root", "a.root:h"]).passed
    shutil.copy(DATA / "make_files.py", "old/a.root")
    assert list(check("new", reference="old").unreadable) == ["new/a.root"]


def test_a_start_inside_a_file():
    for run in (402, 377):
        write(f"{run}.root", {f"Run {run}/x/h": falling(run), "h": falling(0)})
    assert statuses(check("402.root:Run 402", reference="377.root:Run 377/")) == {
        "x/h": "pass"
    }
    assert "Did you mean 'Run 402'" in str(
        check("40*.root:Run 4", reference="377.root")
    )
    write("both.root", {"one/h": falling(1), "two/h": falling(2)})
    assert check("both.root:one", reference="both.root:two").passed


def changed(h, index, value=0.0, variance=0.0):
    h.view(flow=True)[index] = (
        h.values(flow=True)[index] + value,
        h.variances(flow=True)[index] + variance,
    )
    return h


@pytest.mark.parametrize(
    ("new", "reason"),
    [
        (
            changed(falling(1), 3, 1),
            "1 of 52 bins changed, in their contents: most in bin 2",
        ),
        (changed(falling(1), 3, 1), "not significant"),
        (changed(falling(1), 3, variance=1), "in their errors"),
        (changed(falling(1), 0, 1, 1), "(underflow), by +1 from 0"),
        (changed(falling(1), 3, np.nan), "cannot be tested"),
        (falling(1, slope=2), "also significant"),
        (falling(1) * 2, "also significant"),
        (falling(1, bins=25), "has 25 bins from 0 to 10, and had 50"),
    ],
)
def test_any_change_fails_an_identical_run(new, reason):
    report = pair(
        {"h": new, "same": falling(2)},
        {"h": falling(1), "same": falling(2)},
        identical=True,
    )
    assert (statuses(report), report.warnings) == ({"h": "fail", "same": "pass"}, ())
    assert reason in report.histograms[0].reason


def test_what_cannot_be_tested_can_be_identical():
    def objects(seed):
        h = falling(seed, sigma=1)
        return {
            "ratio": without_sumw2(h),
            "single": histogram([seed]),
            "nan": h.fill(1, weight=np.nan),
        }

    assert set(statuses(pair(objects(1), objects(1), identical=True)).values()) == {
        "pass"
    }
    assert set(statuses(pair(objects(1), objects(2), identical=True)).values()) == {
        "fail"
    }


def test_every_object_that_holds_numbers_is_compared():
    for name in ("inputs.root", "points.root"):
        report = check(
            shutil.copy(DATA / name, "."), reference=DATA / name, identical=True
        )
        assert set(statuses(report).values()) == {"pass"}
    found = statuses(
        check(
            f"{DATA}/numbers.root:new",
            reference=f"{DATA}/numbers.root:old",
            identical=True,
        )
    )
    kinds = (
        "graph",
        "thn",
        "sparse",
        "poly",
        "vector",
        "parameter",
        "function",
        "profile",
        "efficiency",
    )
    assert found == {
        f"{how}/{x}": y
        for x in kinds
        for how, y in (("same", "pass"), ("changed", "fail"))
    }


def test_a_tolerance_allows_for_rounding():
    new, old = {"h": falling(1) * (1 + 1e-7)}, {"h": falling(1)}
    assert [
        pair(new, old, identical=True, tolerance=x).passed for x in (1e-8, 1e-6)
    ] == [False, True]


@pytest.mark.parametrize("test", ["chi2", "combined"])
@pytest.mark.parametrize("against", ["model", "total", "reference"])
def test_what_is_within_the_tolerance_fails_no_more_often_than_alpha(test, against):
    rng, model = np.random.default_rng(1), 1e6 * np.exp(-np.arange(20) / 4)

    def pvalue(change):
        other = histogram(rng.poisson(model)) if against == "reference" else model
        total = "model" if against == "total" else None
        h = histogram(rng.poisson(model * (1 + change)))
        return quietly(h, other, tolerance=0.02, test=test, total=total).pvalue

    worst = np.where(np.arange(20) < 2, 0.02, -0.02)
    assert np.mean([pvalue(worst) < 0.05 for _ in range(150)]) <= 0.07
    assert pvalue(1.5 * worst) < 1e-6


def test_a_tolerance_in_closed_form_and_for_the_other_kinds():
    values = histogram([10.5, 20.1, 28.0], [0.01] * 3)
    result = gof(values, [10, 20, 30], values=True, tolerance=0.02)
    assert result.statistic == pytest.approx((3**2 + 14**2) / 1.02)
    means = profile(np.random.default_rng(1).normal(101, 1, (5, 900)))
    for h, model in ((means, 100), (efficiency([98_900] * 5, 100_000), 1)):
        assert (
            quietly(h, model, tolerance=0.012).pvalue
            > 0.05
            > quietly(h, model, tolerance=0.005).pvalue
        )
    with pytest.raises(HistgofError, match="tolerance must be"):
        gof(values, [1, 1, 1], tolerance=-1)


def test_a_tolerance_for_the_run_and_per_glob(tmp_path):
    def huge(tilt):
        h = histogram(
            1e8 * np.array([1 + tilt, 1, 1, 1 - tilt]),
            None,
            hist.axis.Regular(2, 0, 2),
            flow=True,
        )
        h.view().value *= [1 + tilt, 1 - tilt]
        return {"a": h, "b": h}

    (tmp_path / "c.toml").write_text("[histograms.b]\ntolerance = 0.001")
    assert pair(huge(0.01), huge(0), tolerance=0.02, yields=True).passed
    assert statuses(pair(huge(0.01), huge(0), tolerance=0.02, config="c.toml")) == {
        "a": "pass",
        "b": "fail",
    }


def test_known_differences_are_shown_but_fail_nothing():
    new = {
        "known": falling(1, slope=2),
        "known_binning": falling(1, bins=30),
        "known_fine": falling(1),
    }
    old = dict.fromkeys([*new, "known_gone"], falling(2))
    assert "accepted" not in pair(new, old).counts
    report = pair(new, old, accept=["known*", "typo"])
    assert (report.passed, report.counts["accepted"], report.counts["pass"]) == (
        True,
        3,
        1,
    )
    assert report.histograms[0].status == "accepted"
    assert "3 accepted" in str(report)
    assert "'typo' matches no" in report.warnings[0]
    report.write_junit("r.xml")
    assert ET.parse("r.xml").getroot().get("failures") == "0"
    assert not pair(new, old, accept="known").passed


def test_yields():
    old = {x: falling(i, 5000) for i, x in enumerate("abcd")} | {
        "count": histogram([1000])
    }
    new = {x: falling(i + 9, 2500 if x == "a" else 5000) for i, x in enumerate("abcd")}
    new["count"] = histogram([1100])
    report = pair(new, old)
    assert report.passed
    assert [
        x.name for x in report.histograms if "yield ratio is 0.5" in str(x.warnings)
    ] == ["a"]

    report = pair(new, old, yields=True)
    assert faults(report) == {("a.root", "a", "fail")}
    assert "Its yield is 2500, against" in str(report)
    (row,) = (x for x in report.histograms if x.name == "count")
    assert row.pvalue == pytest.approx(stats.binomtest(1100, 2100).pvalue)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"identical": True}, "needs a reference"),
        (
            {"identical": True, "reference": "old/a.root", "sum": True},
            "Leave out sum=True",
        ),
        ({"reference": "old", "noise": "jobs"}, "one file as their reference"),
        ({"test": "ks"}, "'chi2' or 'combined'"),
        ({"noise": 2.5}, "noise must be"),
    ],
)
def test_contradictions(options, message):
    with pytest.raises(HistgofError, match=message):
        check("new", **options)


def test_a_report_on_many_files(tmp_path, capsys):
    names = "--title", "<b>v2 & more", "--label", "new", "--reference-label", "$old"
    outputs = "--json", "r.json", "--html", "r.html", "--junit", "r.xml", "--plots", "1"
    main(["check", *JOBS[:3], "--reference", JOBS[3], *names, *outputs, "--verbose"])
    text, data = capsys.readouterr().out, json.loads((tmp_path / "r.json").read_text())
    assert text.startswith("<b>v2 & more\nnew against $old\n")
    assert text.count(JOBS[0].removesuffix("job01.root")) == 1
    assert [line.split()[1] for line in text.splitlines() if " fail, " in line] == [
        f"job0{i}.root" for i in (1, 2, 3)
    ]
    counts = [
        int(line.split()[3]) for line in text.splitlines() if line.startswith("0.")
    ]
    assert (
        counts
        == np.histogram([x["pvalue"] for x in data["histograms"]], 10, (0, 1))[
            0
        ].tolist()
    )
    assert (data["title"], data["files"]) == (names[1], JOBS[:3])
    page = (tmp_path / "r.html").read_text(encoding="utf-8")
    assert "&lt;b&gt;v2 &amp; more" in page
    assert "<b>v2" not in page
    assert ET.parse("r.xml").getroot().get("name") == names[1]
    assert str(check("new/a.root", reference="old/a.root")).split()[:2] == [
        "status",
        "histogram",
    ]
