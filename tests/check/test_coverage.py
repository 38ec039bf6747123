"""An option covers no more than was meant, and what is absent is noticed."""

import json
import os
from pathlib import Path
from xml.etree import ElementTree as ET

import numpy as np
import pytest

from helpers import falling, faults, histogram, profile, statuses, write
from histgof import HistgofError, HistgofWarning, check, gof
from histgof._check.cli import main


@pytest.fixture(autouse=True)
def folders(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name in ("old", "new"):
        os.mkdir(name)
    write("old/jets.root", {"jet_pt": falling(1), "muon_pt": falling(2)})
    write(
        "new/jets.root", {"jet_pt": falling(3, slope=2), "muon_pt": falling(4, slope=2)}
    )


@pytest.mark.parametrize(
    ("glob", "by", "accepted"),
    [
        ("*jet*", "name", {"jet_pt"}),
        ("jet*", "name", {"jet_pt"}),
        ("jets*", "file", {"jet_pt", "muon_pt"}),
        ("jets.root", "file", {"jet_pt", "muon_pt"}),
        ("jet*:muon*", "file", {"muon_pt"}),
    ],
)
def test_what_a_glob_accepts(glob, by, accepted):
    report = check("new", reference="old", accept=glob)
    assert {k for k, x in statuses(report).items() if x == "accepted"} == accepted
    (said,) = report.to_dict()["accept"]
    assert (said["glob"], said["by"], set(said["accepted"])) == (glob, by, accepted)
    assert f"accept: '{glob}' covers {len(accepted)} row" in str(report)


def test_a_glob_for_an_ignored_object_covers_no_file():
    report = check("new", reference="old", accept="*jet*", ignore="jet_pt")
    assert statuses(report) == {"muon_pt": "fail"}


@pytest.mark.parametrize("glob", ["muon_pt*", "[mn]uon_[op]t*", "*"])
@pytest.mark.parametrize("order", [1, -1])
def test_a_name_beats_any_glob(glob, order):
    tables = [
        "[histograms.muon_pt]\ntolerance = 0\n",
        f'[histograms."{glob}"]\ntolerance = 0.99\n',
    ]
    Path("c.toml").write_text("".join(tables[::order]))
    assert statuses(check("new", reference="old", config="c.toml"))["muon_pt"] == "fail"


def test_a_tolerance_in_per_cent():
    assert "not per cent" in check("new", reference="old", tolerance=5).warnings[0]
    with pytest.warns(HistgofWarning, match="For 5 %, give 0.05"):
        gof([50, 60], [1, 1], tolerance=5)


def test_repeated_options(capsys):
    Path("a.toml").write_text("[histograms.jet_pt]\nmodel = 'expon(0, 0.5)'")
    Path("b.toml").write_text("[histograms.muon_pt]\nmodel = 'expon(0, 0.5)'")
    line = "check new --config a.toml --config b.toml --json a.json --json b.json"
    assert main([*line.split(), "--alpha", "0.5", "--alpha", "0.001"]) == 0
    assert "--alpha was given as 0.5 and as 0.001" in capsys.readouterr().out
    assert Path("a.json").read_text() == Path("b.json").read_text()
    assert json.loads(Path("a.json").read_text())["counts"]["pass"] == 2
    assert "no effect" in check("new", config="a.toml", yields=True).warnings[0]


@pytest.mark.parametrize(
    "reference", [["a/x.root", "b/x.root"], "[ab]/x.root", ["a", "b"]]
)
def test_references_add_up(reference):
    rng = np.random.default_rng(1)
    a, b, own = (rng.normal(0, 1, (3, 50)) for _ in range(3))
    top, z, data = falling(1), falling(2, slope=3), falling(3) + falling(4, slope=3)
    for folder in "ab":
        os.mkdir(folder)
    write("a/x.root", {"m": top, "p": profile(a), "top": top, "v": top})
    write("b/x.root", {"m": z, "p": profile(b), "v": z})
    write("x.root", {"m": data, "p": profile(own), "top": falling(5), "v": data})
    rows = {
        x.name: x for x in check("x.root", reference=reference, values="v").histograms
    }
    assert rows["m"].statistic == pytest.approx(gof(data, top + z).statistic)
    assert rows["p"].statistic == pytest.approx(
        gof(profile(own), profile(np.hstack([a, b]))).statistic
    )
    assert "b/x.root lacks it" in rows["top"].warnings[0]
    assert (rows["v"].status, "no sum" in rows["v"].reason) == ("error", True)


def test_a_file_that_only_the_reference_has():
    for name in ("old/a", "old/b", "old/c", "old/gone", "new/a", "new/b", "new/c"):
        write(f"{name}.root", {"h": falling(list(name.encode()))})
    for files in ("new/[abc].root", ["new/a.root", "new/b.root"]):
        assert faults(check(files, reference="old")) == {("gone.root", "*", "missing")}
    alone = check("new/a.root", reference="old")
    assert alone.passed
    assert any("gone.root" in x for x in alone.warnings)


def test_a_reference_that_holds_nothing():
    write("old/void.root", {})
    write("new/void.root", {"h": falling(1)})
    assert (
        "holds no histogram"
        in check("new", reference="old").unreadable["new/void.root"]
    )
    with pytest.raises(HistgofError, match="holds no histogram"):
        check("new/void.root", reference="old/void.root", models={"h": "expon()"})


def test_dead_links():
    write("new/a.root", {"h": falling(1)})
    os.symlink("nowhere", "old/a.root")
    assert list(check("new", reference="old").unreadable) == ["new/a.root"]
    os.symlink("nowhere", "old/sub")
    with pytest.raises(HistgofError, match="leads nowhere"):
        check("new", reference="old")


@pytest.mark.parametrize(
    "spoilt", [(np.nan, 1), (np.inf, 1), (5, -1), (-1e9, 1e18), (5.5, 0)]
)
def test_one_job_s_flow_bins_switch_nothing_off(spoilt):
    jobs = [falling(i) for i in range(5)]
    jobs[0].view(flow=True)[0] = spoilt
    jobs[1].fill(np.full(500, 99.0))
    files = [write(f"{i}.root", {"h": h}) for i, h in enumerate(jobs)]
    assert faults(check(files)) == {("1.root", "h", "fail")}
    summed = check(
        files, sum=True, reference=write("r.root", {"h": falling(9, 10_000)})
    )
    assert faults(summed) == {("0.root", "h", "error"), ("sum of 5 files", "h", "fail")}


def test_junit_has_only_what_jenkins_allows():
    write("new/one.root", {"h": histogram([5])})
    check("new", reference="old").write_junit("r.xml")
    allowed = {
        "testsuites": {"name", "tests", "failures", "errors"},
        "testsuite": {"name", "tests", "failures", "errors", "skipped"},
        "testcase": {"name", "classname"},
        **{x: {"type", "message"} for x in ("failure", "error", "skipped")},
    }
    elements = list(ET.parse("r.xml").iter())
    assert {"skipped", "failure"} <= {x.tag for x in elements}
    assert all(x.attrib.keys() <= allowed.get(x.tag, set()) for x in elements)
