"""A model that is made of samples and their variations, as in Combine's templates."""

import numpy as np
import pytest

from helpers import histogram, write
from histgof import HistgofError, check, gof

X = np.linspace(-1, 1, 10)
TOP, LEPTONIC, FAKES = 3000 * np.exp(-X), np.full(10, 1000.0), np.full(10, 500.0)
TEMPLATES = {
    "tt": TOP,
    "tt_jesUp": TOP * np.exp(0.1 * X),
    "tt_jesDown": TOP * np.exp(-0.1 * X),
    "tt_lep": LEPTONIC,
    "tt_lep_jesUp": 1.1 * LEPTONIC,
    "tt_lep_jesDown": 0.9 * LEPTONIC,
    "fakes": FAKES,
}
UP, DOWN = (
    TEMPLATES[f"tt_jes{x}"] + TEMPLATES[f"tt_lep_jes{x}"] + FAKES
    for x in ("Up", "Down")
)
DATA = histogram(np.random.default_rng(1).poisson(UP))
SETTINGS = (
    'samples = ["tt", "tt_lep", "fakes"]\nvariations = ["{sample}_*", { lumi = 0.02 }]'
)


@pytest.fixture
def run(tmp_path):
    def run(settings=SETTINGS, data=DATA, apart=False, **options):
        (tmp_path / "c.toml").write_text(
            f'[histograms."*/data_obs"]\ntotal = "model"\n{settings}'
        )
        templates = {f"sr/{k}": histogram(x, x / 10) for k, x in TEMPLATES.items()}
        if apart:
            options["reference"], templates = write(tmp_path / "mc.root", templates), {}
        path = write(tmp_path / "a.root", {"sr/data_obs": data} | templates)
        rows = check(path, config=tmp_path / "c.toml", **options).histograms
        return next(x for x in rows if x.name == "sr/data_obs")

    return run


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"only": "*/data_obs"},
        {"apart": True, "only": "*/data_obs"},
        {"sum": True},
        {"yields": True},
    ],
)
def test_it_is_the_test_of_gof(run, options):
    nominal = TOP + LEPTONIC + FAKES
    variations = {"jes": (UP, DOWN), "lumi": 0.02}
    expected = gof(
        DATA, histogram(nominal, nominal / 10), total="model", variations=variations
    )
    row = run(**options)
    assert (row.status, row.pvalue) == ("pass", pytest.approx(expected.pvalue))
    assert row.to_dict()["nuisances"]["jes"] == pytest.approx(expected.nuisances["jes"])


def test_a_fault_is_found(run):
    assert run('samples = ["tt", "tt_lep", "fakes"]').status == "fail"
    assert run(data=histogram((UP + 600 * (X[4] == X)).round())).status == "fail"


@pytest.mark.parametrize(
    ("settings", "reason"),
    [
        ('samples = ["fake"]', "no sample 'sr/fake'"),
        ('samples = ["tt"]\nvariations = "{sample}__*"', "No histogram beside"),
    ],
)
def test_what_is_not_there_is_an_error(run, settings, reason):
    row = run(settings)
    assert (row.status, reason in row.reason) == ("error", True)


@pytest.mark.parametrize(
    "settings",
    [
        'samples = "tt"',
        'variations = "{sample}_*"',
        'samples = ["tt"]\nvariations = "*Up"',
        'samples = ["tt"]\nmodel = "flat"',
        "variations = { lumi = 2 }",
    ],
)
def test_wrong_settings(run, settings):
    with pytest.raises(HistgofError, match="Cannot use the configuration"):
        run(settings)
