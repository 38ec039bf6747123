"""The published routine."""

import decimal

import hist
import numpy as np
import pytest
from scipy import stats

from helpers import COUNTS, PRINTED_P, RUNS, histogram, peaks, stored
from histgof import HistgofError, HistgofWarning, chiwei, gof


@pytest.mark.parametrize("run", RUNS)
def test_printed_runs(run):
    sumw, sumw2, normalized, statistic, ndof, pvalue = RUNS[run]
    result = chiwei(PRINTED_P, sumw, sumw2, 1000, normalized=normalized)
    assert result.statistic == pytest.approx(statistic, abs=0.007)
    assert result.ndof == ndof
    assert result.pvalue == pytest.approx(pvalue, abs=0.002)


@pytest.mark.parametrize("run", RUNS)
def test_printed_runs_through_gof(run):
    sumw, sumw2, normalized, statistic, ndof, pvalue = RUNS[run]
    h = histogram(sumw, sumw2, hist.axis.Regular(5, 4, 16))
    for source, n in ((h, 1000), (stored(run), 1000), (stored(run), "entries")):
        result = gof(source, peaks, n=n, normalized=normalized)
        assert result.statistic == pytest.approx(statistic, abs=0.002)
        assert result.pvalue == pytest.approx(pvalue, abs=0.002)
        assert result.ndof == ndof
        assert result.groups.tolist() == [0, 1, 2, 3, 4]


def by_matrices(p, sumw, sumw2, n, normalized):
    """Invert each covariance matrix, and for MODE 2 minimize over the constant."""
    from scipy.optimize import minimize_scalar

    def form(k, constant):
        kept = np.arange(len(p)) != k
        q, r = p[kept], (sumw / sumw2)[kept] / constant
        residual = constant * sumw[kept] - n * q
        return residual @ np.linalg.solve(
            n * (np.diag(q / r) - np.outer(q, q)), residual
        )

    def least(k):
        edge = np.delete(
            p * sumw / sumw2, k
        ).sum()  # below it, the matrix is not positive
        bounds = edge * (1 + 1e-9), 3 * n / sumw.sum()
        options = {"xatol": 1e-14}
        return minimize_scalar(lambda c: form(k, c), bounds=bounds, options=options).fun

    return np.median([form(k, 1) if normalized else least(k) for k in range(len(p))])


def by_decimals(p, sumw, sumw2, n, normalized):
    """Use the paper's forms as they stand, with 60 digits."""
    with decimal.localcontext(prec=60):
        p, w, v = (np.array([decimal.Decimal(x) for x in a]) for a in (p, sumw, sumw2))
        p, r, found = p / p.sum(), w / v, []
        for k in range(len(p)):
            a, b, c = (np.delete(x, k).sum() for x in (r * p, r * w * w / p, r * w))
            t = (a * b).sqrt() - c
            mode1 = b / n + (n - c) ** 2 / (n * (1 - a)) - n
            found.append(float(mode1 if normalized else t * t / n + 2 * t))
    return np.median(found)


@pytest.mark.parametrize("normalized", [True, False])
@pytest.mark.parametrize("n", [10**3, 10**6, 10**12])
@pytest.mark.parametrize("m", [5, 8])
def test_fast_forms_equal_direct_ones(m, n, normalized):
    rng = np.random.default_rng(m)
    p, g = rng.dirichlet([20] * m, 2)
    counts = rng.multinomial(n, g)
    arguments = p, counts * p / g, 1.2 * counts * (p / g) ** 2, n
    found = chiwei(*arguments, normalized=normalized).statistic
    assert found == pytest.approx(by_decimals(*arguments, normalized), rel=1e-8)
    if normalized or n == 10**3:  # beyond that, the minimizer is too coarse
        assert found == pytest.approx(by_matrices(*arguments, normalized), rel=1e-7)


def test_mode_1_with_unit_weights_is_pearson():
    result = chiwei([1, 1, 1, 1], COUNTS, COUNTS, 180, normalized=True)
    assert tuple(result) == pytest.approx(tuple(stats.chisquare(COUNTS)))


def test_an_empty_bin_takes_the_overall_ratio():
    p, sumw, sumw2 = (
        np.full(4, 0.25),
        np.array([80.0, 0, 100, 60]),
        np.array([170.0, 0, 220, 150]),
    )
    tiny = 1e-30 * np.array([1, sumw2.sum() / sumw.sum()])
    almost = np.where(sumw == 0, tiny[0], sumw), np.where(sumw == 0, tiny[1], sumw2)
    expected = by_decimals(p, *almost, 200, False)
    assert chiwei(p, sumw, sumw2, 200).statistic == pytest.approx(expected)


def test_choices_without_a_statistic_are_left_out():
    p, scale = np.array([0.7, 0.1, 0.1, 0.1]), 0.5
    with pytest.warns(HistgofWarning, match="3 of the 4 choices"):
        result = chiwei(p, 400 * p, 400 * p * scale, 1000, normalized=True)
    a, b, c = 0.3 / scale, 400**2 * 0.3 / scale, 120 / scale
    assert result.statistic == pytest.approx(
        b / 1000 + (1000 - c) ** 2 / (1000 * (1 - a)) - 1000
    )


def test_weights_that_are_not_normalized():
    with pytest.raises(HistgofError, match=r"not normalized.*normalized=False"):
        chiwei([1, 1, 1, 1], COUNTS / 10, COUNTS / 100, 180, normalized=True)


def test_the_validity_rule_counts_effective_entries():
    counts = np.array([3.0, 4, 2, 3])
    with pytest.warns(HistgofWarning, match="4 of 4 bins expect under 5"):
        chiwei([1, 1, 1, 1], 100 * counts, 1e4 * counts, 12)


@pytest.mark.parametrize(
    ("p", "sumw", "n", "message"),
    [
        ([1, 1, 1], COUNTS, 180, "shapes"),
        ([1, 1, 1, 1], COUNTS, 179, "below the 180 effective entries"),
        ([1, 1, 1, 1], COUNTS, "entries", "number of events"),
        ([1, 1, 1, -1], COUNTS, 180, "negative in bin 3"),
        ([1, 1], [50, 50], 100, "no degree of freedom"),
    ],
)
def test_refusals(p, sumw, n, message):
    with pytest.raises(HistgofError, match=message):
        chiwei(p, sumw, sumw, n)


def test_mode_1_needs_all_events_inside():
    for h, options in (
        (stored("with_flow"), {}),
        (stored("counts"), {"mask": [True, True, True, False]}),
        (histogram(COUNTS), {"n": 200}),
    ):
        with pytest.raises(HistgofError, match="all n events in the tested bins"):
            gof(h, np.ones(4), normalized=True, **options)
    assert gof(stored("with_flow"), np.ones(4), n="entries").ndof == 2
    result = gof(stored("with_flow"), [0, 1, 1, 1, 1, 0.02], normalized=True, flow=True)
    assert result.observed.sum() == 181
