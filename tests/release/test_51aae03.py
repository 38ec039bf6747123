"""Release 51aae03's numbers and verdicts stay, and what its users stored still opens."""

import copy
import inspect
import json
import pickle
import shutil

import pytest
from matplotlib.figure import Figure

import histgof
from helpers import PROJECT
from release import calls_51aae03 as calls
from release.pinning import close_to, each_answer

STORED = calls.ANSWERS.parent
REPORT = json.loads((STORED / "report.json").read_text())


@pytest.fixture
def examples(tmp_path, monkeypatch):
    """Work in a copy of the folder in which the stored files were made."""
    shutil.copytree(PROJECT / "examples", tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)
    return tmp_path


def assert_holds_the_stored_report(found):
    """Format 1 may gain keys. Every old one keeps its value."""
    for key in REPORT.keys() - {"histograms"}:
        assert found[key] == REPORT[key]
    for row, old in zip(found["histograms"], REPORT["histograms"], strict=True):
        assert [row[key] for key in old] == close_to(old.values())


@each_answer(calls.ANSWERS)
def test_answers(kind, seed, expected):
    assert calls.answer(kind, seed) == close_to(expected)


@pytest.mark.parametrize(
    ("function", "released"),
    [
        (
            histgof.gof,
            (
                "h model=None cdf=None args=() n=None normalized=False total=None ddof=0 "
                "flow=False mask=None merge=True density=False unweighted=False"
            ),
        ),
        (histgof.chiwei, "p sumw sumw2 n normalized=False"),
        (
            histgof.check,
            (
                "files reference=None models=None alpha=0.01 executor=None jobs=1 "
                "config=None only=() ignore=() sum=False max_bins=4000000 plots=30 "
                "progress=False"
            ),
        ),
    ],
)
def test_arguments_and_defaults(function, released):
    today = [
        x.name if x.default is x.empty else f"{x.name}={x.default}"
        for x in inspect.signature(function).parameters.values()
    ]
    assert today[: len(released.split())] == released.split()


def test_the_stored_configuration(examples):
    shutil.copy(STORED / "check.toml", examples / "stored.toml")
    report = histgof.check("production/job1.root", config="stored.toml")
    found = {x.name: x.pvalue for x in report.histograms if x.status == "pass"}
    calls = {
        "z/phi": histgof.gof("production/job1.root:z/phi", lambda x: 1),
        "channel": histgof.gof(
            "production/job1.root:channel", {"ee": 49, "mumu": 49, "tautau": 2}
        ),
    }
    assert set(found) == {"z/mass", "z/phi", "z/pt", "channel"}
    for name, result in calls.items():
        assert found[name] == pytest.approx(result.pvalue)


def test_the_stored_report_is_still_what_is_written(examples):
    report = histgof.check("production/job*.root", reference=REPORT["reference"])
    report.write_json("new.json")
    assert_holds_the_stored_report(json.loads((examples / "new.json").read_text()))


@pytest.mark.parametrize("again", [lambda x: x, copy.deepcopy])
def test_the_stored_pickle(examples, again):
    result, report = again(pickle.loads((STORED / "results.pickle").read_bytes()))
    assert result.pvalue == pytest.approx(0.258165, abs=1e-6)
    fresh = histgof.gof("production/job1.root:z/pt", "production/reference.root:z/pt")
    assert result.pulls == pytest.approx(fresh.pulls)
    assert result.to_dict().keys() == fresh.to_dict().keys()
    assert (repr(result), result._repr_html_()) == (repr(fresh), fresh._repr_html_())
    assert result.plot(Figure().subplots()).get_ylabel() == "sum of weights"

    anew = histgof.check("production/job*.root")
    assert (report.files, report.counts) == (anew.files, anew.counts)
    for row, new in zip(report.histograms, anew.histograms, strict=True):
        keys = REPORT["histograms"][0]
        assert [row.to_dict()[x] for x in keys] == close_to(
            new.to_dict()[x] for x in keys
        )
    assert "PASSED: 20 passed" in repr(report)
    assert "20 passed" in report._repr_html_()
    for kind in ("json", "junit", "html"):
        getattr(report, f"write_{kind}")(kind)
        assert "z/pt_rapidity" in (examples / kind).read_text(encoding="utf-8")
    assert pickle.loads(pickle.dumps(report)) == report
