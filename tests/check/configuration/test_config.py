"""Models named by text, and the TOML file."""

import codecs

import pytest
from scipy import stats

from helpers import DATA, falling, stored, write
from histgof import HistgofError, check, gof

MODELS = """
from __future__ import annotations
import dataclasses
import numpy as np
from histgof_test_sibling import SLOPE

@dataclasses.dataclass
class Shape:
    slope: float

def spectrum(x, slope=SLOPE):
    return np.exp(-Shape(slope).slope * x)

def integral(x):
    return -np.expm1(-x)
"""
# Every key of format 1. A later release must still read this as it stands.
CONFIG = """format_version = 1
# µ
[histograms."*"]
merge = false

[histograms."weight*"]
model = [1, 1.5, 1, 1]
n = "entries"
normalized = false
ddof = 1

[histograms.counts]
model = "flat"
mask = [true, true, false, true]
total = 120
unweighted = true

[histograms.density]
cdf = "uniform(0, 15)"
density = true

[histograms.with_flow]
model = "scipy.stats:cauchy"
args = [2, 1]
flow = true

[histograms.extended]
model = { a = 40, b = 50, c = 60 }
total = "model"
"""


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "models.py").write_text(MODELS)
    (tmp_path / "histgof_test_sibling.py").write_text("SLOPE = 1")
    (tmp_path / "broken.py").write_text("1 / 0")
    write("a.root", {"h": falling(1)})
    return tmp_path


@pytest.mark.parametrize(
    "spec",
    [
        "models.py:spectrum",
        "scipy.stats:expon",
        "expon",
        "expon(0, scale=1)",
        "stats.gamma(+1.0)",
    ],
)
def test_ways_to_name_a_model(folder, spec):
    (row,) = check("a.root", models={"h": spec}).histograms
    assert row.pvalue == pytest.approx(gof(falling(1), stats.expon()).pvalue)


@pytest.mark.parametrize(
    ("spec", "message"),
    [
        ("models.py:spectre", "Did you mean 'spectrum'"),
        ("absent.py:f", "Cannot read the model file"),
        ("broken.py:f", "ZeroDivisionError"),
        ("no_such.module:f", "Cannot import"),
        ("nrom(0, 1)", "Did you mean 'norm'"),
        ("flatt", "Did you mean 'flat'"),
        ("norm(0, -1)", "not valid"),
        ("norm(0, 1, 2, 3)", "not valid"),
        ("norm('a')", "not valid"),
        ("norm(", "Cannot read the model"),
        ("describe([1])", "no SciPy distribution"),
        ("norm(open('touched', 'w').fileno())", "plain numbers"),
        ("open('touched', 'w')", "no SciPy distribution"),
    ],
)
def test_wrong_models(folder, spec, message):
    with pytest.raises(HistgofError, match=message):
        check("a.root", models={"h": spec})
    assert not (folder / "touched").exists()


@pytest.mark.filterwarnings("ignore::histgof.HistgofWarning")
@pytest.mark.parametrize(
    "data",
    [
        CONFIG.encode(),
        CONFIG.encode("utf-8-sig"),
        CONFIG.replace("\n", "\r\n").encode(),
        CONFIG.replace("\n", "\r").encode(),
        CONFIG.replace("\n", "\r\n").encode("utf-16"),
        codecs.BOM_UTF16_BE + CONFIG.encode("utf-16-be"),
        CONFIG.encode("utf-16-le"),
    ],
    ids=["plain", "bom", "crlf", "cr", "utf16", "utf16be", "utf16 without bom"],
)
def test_the_options_reach_gof(tmp_path, data):
    (tmp_path / "c.toml").write_bytes(data)
    report = check(DATA / "inputs.root", config=tmp_path / "c.toml")
    calls = {
        "weighted": {"model": [1, 1.5, 1, 1], "n": 180, "ddof": 1},
        "counts": {"model": [1] * 4, "mask": [True, True, False, True], "total": 120},
        "density": {"model": [1, 2, 4, 8], "density": True},
        "with_flow": {"model": stats.cauchy(2, 1), "flow": True},
        "extended": {"model": [40, 50, 60], "total": "model"},
    }
    expected = {k: gof(stored(k), merge=False, **x).statistic for k, x in calls.items()}
    found = {
        row.name: row.statistic for row in report.histograms if row.status != "skipped"
    }
    assert found == pytest.approx(expected)


def test_paths_start_at_the_file_and_the_command_line_wins(folder, monkeypatch):
    text = '[histograms."*"]\nmodel = "models.py:spectrum"\nargs = 3\n'
    text += '[histograms.h]\ncdf = "models.py:integral"'
    (folder / "c.toml").write_text(text)
    monkeypatch.chdir("/")
    assert check(folder / "a.root", config=folder / "c.toml").passed
    assert not check(
        folder / "a.root", config=folder / "c.toml", models={"*": "flat"}
    ).passed


def test_options_apply_to_a_reference_too(folder):
    write("ref.root", {"h": falling(2, events=4000)})
    (folder / "c.toml").write_text(
        '[histograms.h]\ntotal = "model"\n[histograms.typo]\nddof = 1'
    )
    report = check("a.root", reference="ref.root", config="c.toml")
    assert report.counts["fail"] == 1
    assert "'typo' matches no" in report.warnings[0]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("[histograms.h]\nmodle = 'flat'", "Unknown key 'modle'. Did you mean 'model'"),
        ("[histogram.h]", "Did you mean 'histograms'"),
        ("[histograms]\nmodel = 'flat'", "not a table"),
        ("[[histograms]]", "a table for each glob"),
        ("[histograms.h]\nflow = 'yes'", "flow must be"),
        ("[histograms.h]\nn = 5\ntotal = 5", "contradicts"),
        ("[histograms.h]\nmodel = 'flat'\ncdf = 'norm'", "not both"),
        ("[histograms.mass*]", "not valid TOML.*line 1"),
        ("format_version = 2", "Upgrade"),
        ("# \xb5\xb5\xb5", "Save it as UTF-8"),
    ],
)
def test_wrong_configurations(folder, text, message):
    (folder / "c.toml").write_bytes(text.encode("latin-1"))
    with pytest.raises(HistgofError, match=message):
        check("a.root", config="c.toml")
