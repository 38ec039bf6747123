"""Far tails of large counts, where the textbook's formulas and SciPy's lose their digits."""

import math

import numpy as np
import pytest
from scipy import special, stats

from helpers import histogram, quietly
from histgof._stats import tails


def summed(ratios):
    """Return the logarithm of 1 + r0 + r0 r1 + ..., a tail over its first term."""
    return math.log1p(np.cumprod(ratios).sum())


@pytest.mark.parametrize("mean", [1e4, 2e5, 1e7, 1e8, 1e10])
@pytest.mark.parametrize("sigmas", [1, 3.9, 4.1, 4.7, 10, 30, 45])
def test_poisson_tails_against_their_sums(mean, sigmas):
    step, more = round(sigmas * mean**0.5), np.arange(1, 12 * mean**0.5)
    rising, falling = mean / (mean + more), (mean + 1 - more) / mean
    log_whole = math.log(1 + np.cumprod(rising).sum() + np.cumprod(falling).sum())
    way = np.arange(1, step + 1)
    above = -np.log1p(way / mean).sum() + summed(mean / (mean + step + more))
    below = np.log1p((1 - way) / mean).sum() + summed((mean - step + 1 - more) / mean)
    for k, log_tail in ((mean + step, above), (mean - step, below)):
        # Beyond the range of a double, a geometric series stands in for the sum.
        error = 1e-3 if sigmas > 37 else 1e-7
        assert tails.log_poisson_tail(k, mean) == pytest.approx(
            log_tail - log_whole, abs=error
        )


@pytest.mark.parametrize("n", [1e14, 1e16, 1e18, 1e22])
@pytest.mark.parametrize("sigmas", [5, 30, 40, 300])
def test_huge_counts_are_gaussian(n, sigmas):
    step, expected = sigmas * n**0.5, special.log_ndtr(-sigmas)
    found = (
        tails.log_binomial_tail(0.2 * n + 0.4 * step, 0.8 * n - 0.4 * step, 0.2, 0.8),
        tails.log_poisson_tail(n + step, n),
        tails.log_poisson_tail(n - step, n),
    )
    assert found == pytest.approx([expected] * 3, rel=1e-4)


@pytest.mark.parametrize(("k", "rest"), [(2000, 0), (2000, 3), (40_000, 20_000)])
def test_far_binomial_tails_against_whole_numbers(k, rest):
    n = k + rest
    ways = (
        math.comb(n, k) if rest > 3 else sum(math.comb(n, i) for i in range(rest + 1))
    )
    further = (
        summed((rest - np.arange(60)) / (k + 1 + np.arange(60))) if rest > 3 else 0
    )
    expected = math.log(ways) + further - n * math.log(2)
    assert tails.log_binomial_tail(k, rest, 0.5, 0.5) == pytest.approx(
        expected, abs=1e-3
    )


@pytest.mark.parametrize("entries", [1e8, 1e10, 1e18])
@pytest.mark.parametrize("sigmas", [5, 50])
def test_a_large_sample_whose_yield_is_off(entries, sigmas):
    reference = histogram(np.full(4, entries / 4))
    h = histogram(np.full(4, (entries + sigmas * entries**0.5) / 4))
    assert quietly(h, reference, total=entries).statistic == pytest.approx(
        sigmas**2, rel=3e-3
    )


@pytest.mark.parametrize("full", [1e8, 2e9, 1e13, 1e17])
def test_fishers_test_beside_a_huge_group_is_binomial(full):
    expected = stats.binom.logcdf(2, 14, 1 / 3)
    assert tails.log_fisher_tail(full, 2, 2 * full, 12) == pytest.approx(
        expected, abs=1e-5
    )
    assert tails.log_fisher_tail(2, 12, full, 2 * full) == pytest.approx(
        expected, abs=1e-5
    )
