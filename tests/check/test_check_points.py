"""Profiles, efficiencies and values with errors in `check`."""

import numpy as np
import pytest
import uproot
from scipy import stats

from helpers import (
    DATA,
    JOBS,
    PYTHIA,
    falling,
    faults,
    histogram,
    statuses,
    write,
)
from histgof import check, gof
from histgof._check.cli import main

FILE = DATA / "points.root"
EVENT = ["event/n_vs_pthat", "event/lead30_vs_pthat"]


@pytest.mark.parametrize("name", EVENT)
def test_sound_pythia_jobs_give_uniform_pvalues(name):
    rows = check(JOBS, only=name, plots=0).histograms
    pairs = [
        gof(f"{a}:{name}", f"{b}:{name}")
        for a, b in zip(JOBS[::2], JOBS[1::2], strict=True)
    ]
    for found in (rows, pairs):
        assert stats.kstest([x.pvalue for x in found], "uniform").pvalue > 0.05
    assert len(rows) == 24


def test_a_changed_job_fails_alone():
    report = check([*JOBS[:8], PYTHIA / "changed/alphas.root"], only=EVENT[0])
    assert faults(report) == {("alphas.root", EVENT[0], "fail")}
    assert report.to_dict()["histograms"][0]["kind"] == "profile"


def test_efficiencies_are_summed():
    def counts(paths, part):
        found = [uproot.open(x)[EVENT[1]].member(f"f{part}Histogram") for x in paths]
        return sum(x.values().astype(float) for x in found)

    passed, total = counts(JOBS[:5], "Passed"), counts(JOBS[:5], "Total")
    (row,) = check(
        JOBS[:5], sum=True, models={EVENT[1]: passed / total}, only=EVENT[1]
    ).histograms
    assert (row.file, row.statistic) == ("sum of 5 files", pytest.approx(0, abs=1e-6))


def widths(seed, scale=1.0):
    values = np.random.default_rng(seed).normal(scale * np.arange(1, 21), 0.1)
    return {"width": histogram(values, np.full(20, 0.01)), "h": falling(seed)}


@pytest.mark.parametrize("mode", ["reference", "jobs", "sum", "model"])
def test_doubled_widths_fail(tmp_path, mode):
    *files, reference = (
        write(tmp_path / str(i), widths(i, 1 + (i == 1))) for i in range(6)
    )
    options = {
        "reference": {"reference": reference},
        "jobs": {},
        "sum": {"reference": reference, "sum": True},
        "model": {"models": {"w*": lambda x: x + 0.5, "h": "expon()"}},
    }[mode]
    report = check(files, values="w*", **options)
    assert faults(report) == {("1", "width", "fail")}
    assert (report.histograms[0].kind, report.histograms[0].yield_ratio) == (
        "values",
        None,
    )
    report.write_html(tmp_path / "r.html")


def test_values_against_the_mean_of_the_other_jobs(tmp_path):
    jobs = [widths(i) for i in range(4)]
    files = [write(tmp_path / str(i), x) for i, x in enumerate(jobs)]
    row = next(
        x
        for x in check(files, values="*", only="width").histograms
        if x.file == files[0]
    )
    gap = jobs[0]["width"].values() - np.mean(
        [x["width"].values() for x in jobs[1:]], axis=0
    )
    assert row.statistic == pytest.approx(gap @ gap / (0.01 * 4 / 3))


def test_the_flag_and_the_configuration(tmp_path):
    a, b = (write(tmp_path / str(i), widths(i, 1 + i)) for i in range(2))
    (tmp_path / "c.toml").write_text("[histograms.width]\nvalues = true")
    line = ["check", a, "--reference", b]
    assert main(line) == 0  # the shapes agree
    assert main([*line, "--values", "width"]) == 1
    assert main([*line, "--config", str(tmp_path / "c.toml")]) == 1


def test_values_that_lost_their_errors(tmp_path):
    lost = widths(0) | {"width": histogram(np.arange(1, 21), np.zeros(20))}
    empty = widths(1) | {"width": histogram(np.zeros(20))}
    files = [
        write(tmp_path / str(i), x) for i, x in enumerate([lost, empty, widths(2)])
    ]
    report = check(files[:2], reference=files[2], values="width")
    assert faults(report) == {("0", "width", "error"), ("1", "width", "error")}


@pytest.mark.parametrize(
    "setting",
    [
        *(
            "density = true",
            'total = "model"',
            "unweighted = true",
            "merge = 25",
            "ddof = 2",
        ),
        *("flow = true", "values = true", "mask = [true, true, true, false]"),
        *(
            'model = "flat"',
            'model = "norm(2, 9)"',
            "model = [1, 1, 1, 1]",
            'cdf = "expon()"',
        ),
        'model = "flat"\nn = "entries"',
    ],
)
def test_a_wide_glob_leaves_the_other_kinds_as_they_are(tmp_path, setting):
    (tmp_path / "c.toml").write_text(f'[histograms."*"]\n{setting}')
    rows = check(FILE, reference=FILE, config=tmp_path / "c.toml", plots=0).histograms
    others = [x for x in rows if x.name not in ("divided", "set", "made", "bare")]
    assert {(x.status, x.against) for x in others} == {("pass", "the reference")}


def test_a_model_that_is_meant_for_them(capsys):
    models = {
        "*": "flat",
        "*efficiency?": lambda *x: 0.4 + 0.05 * sum(x),
        "profile_?": 0,
    }
    found = statuses(check(FILE, models=models, plots=0))
    assert {found[x] for x in found if "efficiency" in x} == {"pass"}
    assert (found["profile_s"], found["profile1"], found["made"]) == (
        "fail",
        "skipped",
        "pass",
    )
    assert main(["check", str(FILE), "--values", "div*", "--model", "divided=0.9"]) == 0


def test_the_reason_suggests_values_where_it_looks_like_that():
    rows = check(FILE, models={"*": [1, 1, 1, 9]}, plots=0).histograms
    hinted = {x.name for x in rows if "argument values" in x.reason}
    assert hinted == {"divided", "set"}
    assert "--values" not in str(
        check(JOBS[0], models={"*": "flat"}, plots=0).to_dict()
    )


def test_a_glob_means_the_same_when_an_object_is_tested_again(tmp_path):
    """A bad job's profile is tested again on its own, and once more for its plot."""
    (tmp_path / "c.toml").write_text('[histograms."*"]\nddof = 1')
    files = [*JOBS[:5], PYTHIA / "changed/strange.root"]
    only = ["event/lead_eta", "particle/kaon*"]
    plain, fitted = (
        check(files, only=only, config=x) for x in (None, tmp_path / "c.toml")
    )
    assert {
        x for x in fitted.histograms if x.kind == "efficiency" and x.status == "fail"
    }
    assert {x.ndof for x in fitted.histograms if x.kind == "efficiency"} <= {
        x.ndof for x in plain.histograms if x.kind == "efficiency"
    }
