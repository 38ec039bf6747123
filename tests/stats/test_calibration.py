"""A quick part of the calibration study in benchmarks/."""

import numpy as np
import pytest

from study import cases, noise, points, power, productions
from study.experiment import Batch, pvalues, rate

TOYS = 1500
QUICK = [
    "peaks, σ 1 | 20 | 1,000",
    "falling, unit | 50 | 2,000",
    "falling, 20 % negative | 50 | 5,000",
    "falling, drawn from exp(−1.3 x) | 50 | 10,000",
    "Gaussian, σ 0.5 | 20 × 20 | 5,000",
    "falling, σ 0.5, total | 50 | 2,000",
    "falling, σ 0.5, reference 10× | 50 | 2,000",
    "falling, unit, MODE 2 | 50 | 2,000",
]


def is_calibrated(p):
    """Apply the study's bands, plus two standard errors of this short run."""
    return all(
        low - (error := 2 * (level * (1 - level) / len(p)) ** 0.5)
        <= rate(p, level)
        <= high + error
        for level, (low, high) in cases.BANDS.items()
    )


@pytest.mark.parametrize("name", QUICK)
def test_false_alarms(name):
    assert is_calibrated(pvalues(Batch(name, TOYS))["histgof"])


@pytest.mark.parametrize("name", QUICK)
def test_the_study_fails_without_merging(name):
    assert not is_calibrated(pvalues(Batch(name, TOYS), merge=False)["histgof"])


def test_large_pulls_are_not_merged_away_with_negative_weights():
    p = pvalues(Batch("peaks, 25 % negative | 20 | 2,000", 6000))["histgof"]
    assert 0.04 < rate(p, 0.05) < 0.06


@pytest.mark.parametrize("name", QUICK[::2])
def test_false_alarms_of_the_combined_test(name):
    assert is_calibrated(pvalues(Batch(name, 1000), test="combined")["histgof"])


@pytest.mark.parametrize(
    ("defect", "least"),
    list(zip(power.DEFECTS, [0.85, 0.85, 0.5, 0.7, 0.5], strict=True)),
)
def test_defects_are_found_more_often_than_by_an_ideal_chi_square(defect, least):
    found = power.pvalues(power.CASES[0], defect, 150)
    assert rate(found["combined"], 0.05) > least
    assert rate(found["χ²"], 0.05) > 0.35


def test_productions_with_clustered_entries():
    def failures(**options):
        runs = [
            noise.run(noise.Production("clustered", 6, **options), i) for i in range(40)
        ]
        return rate(np.array(runs)[:, 0], 0.05)

    assert failures() <= 0.125
    assert failures(noise=False) == 1


def test_several_bad_jobs_do_not_hide_each_other():
    runs = [
        noise.run(noise.Production("clustered", 8, bad=2, slope=3), i) for i in range(8)
    ]
    assert [found for _, found in runs] == [1] * 8


def test_sound_productions_fail_about_as_often_as_alpha():
    least = [
        productions.least_adjusted_pvalue("against each other", seed)
        for seed in range(100)
    ]
    # Without Holm's correction over its 50 tests, nearly every one would fail.
    assert 0.08 <= rate(np.array(least), 0.2) <= 0.32


@pytest.mark.parametrize(
    "case",
    [
        points.Case("Gaussian y", "σ 1", 1),
        points.Case("exponential y", "unit", 10),
        points.Case("exponential y", "unit", 0),
        points.Case("rare counts", "unit", 0.2),
        points.Case("turn-on", "20 % negative", 1),
        points.Case("efficiency 0.995", "unit", 0),
    ],
    ids=lambda case: case.name,
)
def test_false_alarms_of_profiles_and_efficiencies(case):
    p = points.pvalues(case, 1000)["histgof"]
    for level, limit in points.LIMITS.items():
        assert rate(p, level) <= limit + 2 * (level / len(p)) ** 0.5
    assert rate(p, 0.05) > 0.02


def test_independent_fills_keep_their_power_when_the_noise_is_learned():
    nominal, learned = (
        sum(
            noise.run(
                noise.Production("independent", 20, bad=1, slope=1.22, noise=x), i
            )[1]
            for i in range(30)
        )
        for x in (False, True)
    )
    assert 8 < nominal < 28
    assert learned >= 0.85 * nominal
