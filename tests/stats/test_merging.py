"""Merging, the exact fallback, and the warnings about what a p-value cannot show."""

import hist
import numpy as np
import pytest
from scipy import ndimage, stats

from helpers import falling, histogram, quietly
from histgof import HistgofError, HistgofWarning, gof


def exact(expected, *axes, **options):
    """Test counts that equal their model, so that only the model decides the groups."""
    return gof(histogram(expected, None, *axes), expected, **options)


def test_groups_reach_the_threshold_and_a_remainder_joins_the_last():
    expected = [30, 4, 4, 4, 10, 9, 2, 3, 1]
    assert exact(expected).groups.tolist() == [0, 1, 1, 1, 2, 3, 3, 3, 3]
    assert exact(expected, merge=20).groups.tolist() == [0, 1, 1, 1, 1, 1, 1, 1, 1]
    assert quietly(histogram(expected), expected, merge=False).ndof == 8


def test_merged_counts_give_pearson_on_the_groups():
    h, p = falling(3), -np.diff(np.exp(-np.linspace(0, 10, 51)))
    result = gof(h, p)
    observed, shares = (
        np.bincount(result.groups, x) for x in (h.values(), p / p.sum())
    )
    assert tuple(result) == pytest.approx(
        tuple(stats.chisquare(observed, shares * observed.sum()))
    )
    assert result.expected.min() >= 10
    assert gof(h, p, n=2000).ndof == result.ndof - 1


def test_both_tails_of_a_narrow_peak():
    h = (
        hist.Hist.new.Reg(200, -20, 20)
        .Weight()
        .fill(np.random.default_rng(1).normal(size=2000))
    )
    result = gof(h, stats.norm())
    assert len(set(result.groups[:85])) == len(set(result.groups[-85:])) == 1
    assert "200 bins into" in str(result)
    assert result.pvalue > 0.01


def test_spread_weights_get_larger_groups():
    plain, spread = (
        quietly(falling(1, 20000, sigma), stats.expon()) for sigma in (0, 1)
    )
    # With sigma = 1, V/W is exp(1.5).
    assert spread.expected.min() / np.exp(1.5) > 4 * 10 <= 4 * plain.expected.min()
    assert spread.ndof < plain.ndof


def test_weights_that_follow_the_model_are_not_taken_for_noise():
    x = np.random.default_rng(1).uniform(-4, 4, (2, 5000))
    h = hist.Hist.new.Reg(15, -4, 4).Reg(15, -4, 4).Weight()
    h.fill(*x, weight=np.exp(-(x**2).sum(axis=0) / 2))
    assert gof(h, lambda x, y: np.exp(-(x * x + y * y) / 2)).ndof > 10


@pytest.mark.parametrize(
    "shape", [(32, 32), (17, 45), (5, 200), (12, 12, 12), (9, 14, 5)]
)
def test_groups_are_compact(shape):
    groups = exact(np.full(shape, 0.4)).groups
    assert np.bincount(groups.ravel()).min() == 25
    for number, box in enumerate(ndimage.find_objects(groups + 1)):
        assert ndimage.label(groups == number, np.ones((3,) * len(shape)))[1] == 1
        assert max(groups[box].shape) <= (12 if len(shape) == 2 else 8)


def test_sparse_categories_are_pooled_wherever_they_lie():
    axis = hist.axis.StrCategory(list("abcdefg"))
    assert exact([4, 100, 3, 200, 2, 50, 5], axis).groups.tolist() == [
        0,
        1,
        0,
        2,
        0,
        3,
        0,
    ]


def test_a_well_filled_category_is_merged_within_itself():
    axes = hist.axis.StrCategory(["a", "b"]), hist.axis.Regular(5, 0, 1)
    groups = exact(np.full((2, 5), 6), *axes).groups
    assert groups.tolist() == [[0, 0, 1, 1, 1], [2, 2, 3, 3, 3]]


def test_a_gap_is_bridged_only_if_it_must_be():
    mask = np.arange(7) != 3
    assert exact([20, 20, 3, 9, 3, 20, 20], mask=mask).groups.tolist() == [
        0,
        1,
        1,
        -1,
        2,
        2,
        3,
    ]
    assert exact([20, 20, 20, 9, 1, 1, 1], mask=mask).groups.tolist() == [
        0,
        1,
        2,
        -1,
        2,
        2,
        2,
    ]

    mask = np.ones((20, 20), bool)
    mask[:, 7:9] = False
    result = exact(np.full((20, 20), 0.7), mask=mask)
    assert not set(result.groups[:, :7].flat) & set(result.groups[:, 9:].flat)
    assert result.expected.min() >= 10


def test_an_empty_bin_that_expects_50_fails():
    counts = np.full(20, 50)
    counts[7] = 0
    assert gof(histogram(counts), np.ones(20)).statistic == pytest.approx(50)
    result = gof(histogram(counts), np.ones(20), merge=200)
    assert (result.groups == result.groups[7]).sum() == 1
    assert result.pvalue < 1e-6


def test_a_neighbour_cannot_make_up_for_a_hole():
    assert quietly(histogram([500, 0, 500]), [0.4995, 0.4995, 0.001]).pvalue < 1e-100


@pytest.mark.parametrize("weight", [1, 1e-5])
@pytest.mark.parametrize("options", [{}, {"n": 1000}])
def test_one_group_falls_back_on_a_binomial(weight, options):
    h = histogram([994, 3, 3]) * weight
    result = quietly(h, [0.999, 0.0005, 0.0005], **options)
    assert "binomial" in result.warnings[0]
    assert result.pvalue == pytest.approx(2 * stats.binom.sf(5, 1000, 0.001))
    assert result.ndof == 1


def test_the_fallback_far_out():
    result = quietly(histogram([500, 500]), [0.999, 0.001])
    log_tail = np.logaddexp.reduce(
        stats.binom.logpmf(np.arange(500, 1001), 1000, 0.001)
    )
    assert stats.norm.logsf(result.significance) == pytest.approx(np.log(2) + log_tail)


def test_few_entries():
    result = quietly(histogram([5, 4, 1, 0]), np.ones(4))
    assert result.pvalue == pytest.approx(stats.binomtest(9, 10).pvalue)
    assert quietly(histogram([0, 1, 0]), np.ones(3)).pvalue == 1
    with pytest.raises(HistgofError, match="ddof=1 needs 3"):
        gof(histogram([5, 4, 6, 7]), np.ones(4), ddof=1)


def test_a_sum_far_below_zero_fails():
    assert quietly(histogram([1000, -999], [1000, 999]), [1, 1]).pvalue < 1e-100


@pytest.mark.parametrize("weight", [100, 1000, 1e6])
@pytest.mark.parametrize(("x", "name"), [(0.3, "bin 1 "), (7.1, "bin 35 ")])
def test_one_huge_weight(weight, x, name):
    h = falling(1, 5000).fill(x, weight=weight)
    for result in (quietly(h, stats.expon()), quietly(falling(2), h)):
        assert any(
            f"huge weight seems to dominate {name}" in text for text in result.warnings
        )


def test_entries_far_out():
    h = hist.Hist.new.Reg(100, -10, 10).Weight()
    reference = h.copy().fill(np.random.default_rng(2).normal(size=50000))
    h.fill(np.random.default_rng(1).normal(size=5000)).fill([7.1] * 5)
    for model in (stats.norm(), reference):
        with pytest.warns(HistgofWarning, match="entries in bin 85 .* almost none"):
            assert gof(h, model).pvalue > 0.001


def test_sound_histograms_rarely_draw_warnings():
    results = [quietly(falling(seed, sigma=0.5), stats.expon()) for seed in range(200)]
    assert sum(bool(result.warnings) for result in results) <= 2


def test_too_few_entries_for_their_weights():
    results = [
        quietly(falling(seed, 300, 1, bins=5, slope=0.1), lambda x: np.exp(-x / 10))
        for seed in range(50)
    ]
    assert sum(bool(result.warnings) for result in results) >= 40


def test_a_hole_among_very_many_bins():
    counts = np.random.default_rng(1).poisson(50, 5000)
    counts[7] = 0
    with pytest.warns(HistgofWarning, match=r"pull at bin 7 .* is -7\.1"):
        assert gof(histogram(counts), np.ones(5000)).pvalue > 0.01


@pytest.mark.parametrize("weight", [1e3, 1e8])
@pytest.mark.parametrize(
    "model", [stats.expon(), falling(2, 20000)], ids=["model", "reference"]
)
def test_a_huge_weight_hides_no_other_defect(weight, model):
    def result(slope):
        return quietly(falling(1, 20000, slope=slope).fill(0.3, weight=weight), model)

    sound = result(1)
    assert sound.pvalue > 0.05
    assert result(1.1).pvalue < 1e-6
    assert sound.groups[:4].tolist() == [0, 1, 2, 3]
    assert sound.pulls[1] == pytest.approx(1, abs=0.2)
    assert sound.statistic == pytest.approx((sound.pulls**2).sum())


def test_chiwei_warns_of_spread_weights():
    with pytest.warns(
        HistgofWarning, match="CHIWEI's p-value can be a little too small"
    ):
        gof(falling(1, 3000, sigma=0.6), stats.expon(), n=3000)


def test_a_spike_that_the_two_groups_share():
    counts = np.zeros(100)
    counts[49:51] = 9
    result = quietly(histogram(counts), np.ones(100))
    assert result.pvalue == 1
    assert "entries in bin 49 (49 to 50) (and 1 more)" in result.warnings[1]
