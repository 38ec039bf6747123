"""Arrays, mappings, densities and distributions as models."""

import functools
import math

import hist
import numpy as np
import pytest
from scipy import special, stats

from helpers import COUNTS, falling, histogram, quietly
from histgof import HistgofError, HistgofWarning, gof

INF = np.inf
Regular, Variable = hist.axis.Regular, hist.axis.Variable


def integrals(model, *axes, flow=False, **options):
    """Return what a model expects in each bin, at its own scale."""
    shape = [axis.extent if flow else axis.size for axis in axes]
    h = histogram(np.ones(shape), None, *axes, flow=flow)
    result = quietly(h, model, total="model", merge=False, flow=flow, **options)
    assert not any("converge" in text for text in result.warnings)
    return result.expected.reshape(shape)


def exactly(values, rel=1e-8):
    return pytest.approx(np.asarray(values), rel=rel, abs=0)


@pytest.mark.parametrize("bins", [3, 200])
@pytest.mark.parametrize("offset", [0.0, 0.001, 0.37, 0.5, 0.9991])
def test_narrow_peaks_and_steps(bins, offset):
    axis, at = Regular(bins, 0, bins), 1 + offset
    for peak in (stats.cauchy(at, 0.005), stats.norm(at, 0.01)):
        expected = np.diff(peak.cdf(axis.edges)) + 0.01
        assert integrals(lambda x, f=peak.pdf: f(x) + 0.01, axis) == exactly(expected)
    expected = np.diff(axis.edges + 4 * np.maximum(axis.edges - at, 0))
    assert integrals(lambda x: np.where(x < at, 1, 5), axis) == exactly(expected)
    assert integrals(lambda x: 1 if x < at else 5, axis) == exactly(expected)


def test_a_step_on_an_edge_leaves_its_neighbour_empty():
    result = gof(histogram([0, 50, 50]), lambda x: x >= 1)
    assert result.groups.tolist() == [-1, 0, 1]


@pytest.mark.parametrize("bins", [1, 4, 40])
def test_logarithmic_bins(bins):
    axis = Regular(bins, 1, 1e4, transform=hist.axis.transform.log)
    assert integrals(lambda x: 3 * x**-4.0, axis) == exactly(-np.diff(axis.edges**-3))


@pytest.mark.parametrize(
    "distribution",
    [
        stats.norm(),
        stats.cauchy(),
        stats.norm(9, 0.7),
        stats.t(1.5, 1e3, 50),
        stats.laplace(0.3),
    ],
)
def test_infinite_edges(distribution):
    edges = np.array([-INF, -1, 0.5, 2, INF])
    expected = np.diff(distribution.cdf(edges))
    assert integrals(distribution.pdf, Variable(edges)) == exactly(expected)
    assert integrals(distribution.pdf, Variable(edges[1:-1]), flow=True) == exactly(
        expected
    )
    assert integrals(distribution.pdf, Variable([-INF, INF])) == exactly([1])


@pytest.mark.parametrize("exp", [np.exp, math.exp])
def test_formulas_that_overflow_far_out(exp):
    found = integrals(lambda x: x**4 / exp(x), Variable([0, 1, INF]))
    assert found == exactly(24 * np.diff(special.gammainc(5, [0, 1, INF])))


def test_poles_and_holes():
    axis = Regular(2, 0, 2)
    assert integrals(lambda x: x**-0.5, axis) == exactly([2, 2 * 2**0.5 - 2])
    assert integrals(lambda x: np.sin(x) / x, Variable([-1, 1, 2])) == exactly(
        np.diff(special.sici([-1, 1, 2])[0])
    )


@pytest.mark.parametrize(
    "function",
    [
        math.exp,
        np.vectorize(math.exp),
        lambda x: np.max(np.exp(x)),
        lambda x: max(np.exp(x), 0),
    ],
)
def test_functions_of_scalars(function):
    assert integrals(function, Regular(4, 0, 4)) == exactly(np.diff(np.exp(range(5))))


def test_constants_arguments_and_reversed_axes():
    assert integrals(lambda x: 2, Variable([0, 1, 4])) == exactly([2, 6])
    assert integrals(
        lambda x, a, b: a + b * x, Regular(2, 0, 2), args=(1, 2)
    ) == exactly([2, 4])
    assert integrals(lambda x, a: a * x, Regular(2, 2, 0), args=2) == exactly([3, 1])
    expected = np.diff(stats.norm.cdf([-INF, 0, 1, 2, INF]))[::-1]
    for model in (stats.norm(), stats.norm.pdf):
        assert integrals(model, Regular(2, 2, 0), flow=True) == exactly(expected)


def test_more_dimensions():
    x, y, z = Regular(3, -2, 2), Variable([0, 0.5, 3]), Regular(2, 0, 1)
    px, py = (np.diff(stats.norm.cdf([-INF, *axis.edges, INF])) for axis in (x, y))
    pdf = stats.norm.pdf
    found = integrals(lambda x, y: pdf(x) * pdf(y), x, y, flow=True)
    assert found == exactly(np.outer(px, py), rel=1e-4)
    found = integrals(lambda x, y, z, a: pdf(x) * pdf(y) * a * z, x, y, z, args=[8])
    assert found == exactly(np.outer(px[1:-1], py[1:-1])[..., None] * [1, 3], rel=1e-4)
    assert integrals(lambda x, y: 1 + (x < y), z, z) == exactly(
        [[0.375, 0.5], [0.25, 0.375]], rel=1e-4
    )


def test_discrete_axes_use_their_values():
    assert integrals(lambda k: k, hist.axis.IntCategory([11, 13, 5])).tolist() == [
        11,
        13,
        5,
    ]
    assert integrals(lambda k: k * k, hist.axis.Integer(2, 5)).tolist() == [4, 9, 16]
    assert integrals(lambda b: 3 if b else 1, hist.axis.Boolean()).tolist() == [1, 3]
    found = integrals(
        lambda c, x: len(c) * x, hist.axis.StrCategory(["e", "tau"]), Regular(2, 0, 2)
    )
    assert found == exactly([[0.5, 1.5], [1.5, 4.5]])


def test_discrete_distributions():
    poisson, axis = stats.poisson(3), hist.axis.Integer(1, 5)
    expected = [*poisson.pmf(range(5)), poisson.sf(4)]
    for model in (poisson, poisson.pmf, poisson.cdf):
        assert integrals(model, axis, flow=True) == exactly(expected)
    assert integrals(None, axis, cdf=lambda k: poisson.cdf(k), flow=True) == exactly(
        expected
    )
    assert integrals(poisson, Regular(4, 1, 5)) == exactly(expected[1:-1])
    assert integrals(poisson, Regular(4, 0.5, 4.5)) == exactly(expected[1:-1])
    assert integrals(poisson, hist.axis.IntCategory([4, 0])) == exactly(
        poisson.pmf([4, 0])
    )


@pytest.mark.skipif(not hasattr(stats, "Binomial"), reason="needs SciPy 1.16")
def test_new_style_distributions():
    axis = Variable([0, 1, 9, 10])
    assert integrals(stats.Normal(mu=0, sigma=1), axis) == exactly(
        -np.diff(stats.norm.sf(axis.edges))
    )
    found = integrals(stats.Binomial(n=5, p=0.3), hist.axis.Integer(0, 6))
    assert found == exactly(stats.binom.pmf(range(6), 5, 0.3))


def test_far_tails_keep_their_digits():
    axis = Variable([0, 0.1, 1, 30, 100, 600])
    expected = -np.diff(np.exp(-axis.edges))
    for model in (stats.expon(), stats.expon().cdf, stats.expon, lambda x: np.exp(-x)):
        assert integrals(model, axis) == exactly(expected)
    with pytest.raises(HistgofError, match="lost its digits in bin 3"):
        integrals(None, axis, cdf=lambda x: 1 - np.exp(-x))
    h = histogram([10, 55, 35, 0, 0], None, axis)
    assert gof(h, cdf=lambda x: 1 - np.exp(-x)).pvalue == pytest.approx(
        gof(h, expected).pvalue
    )


def test_a_cdf_that_ends_is_no_rounding_problem():
    with pytest.warns(HistgofWarning, match="zero in bin 2"):
        assert (
            gof(histogram([50, 50, 1]), cdf=lambda x: np.clip(x / 2, 0, 1)).pvalue == 0
        )


def test_a_callable_named_cdf():
    def cdf(x, slope):
        return -np.expm1(-slope * x)

    expected = gof(falling(1), stats.expon()).statistic
    assert gof(falling(1), cdf, args=(1,)).statistic == pytest.approx(expected)
    assert gof(falling(1), functools.partial(cdf, slope=1)).statistic == pytest.approx(
        expected
    )


def test_a_callable_that_looks_like_a_cdf():
    h = falling(1)
    assert any(
        "cdf=" in text for text in quietly(h, lambda x: 5 - 5 * np.exp(-x)).warnings
    )
    turn_on = histogram(np.round(500 * special.expit(np.arange(20) - 7.5)))
    assert not gof(turn_on, lambda x: special.expit(x - 8)).warnings


def test_a_pole_away_from_zero():
    arcsine, h = stats.beta(0.5, 0.5), histogram([50, 50], None, Regular(2, 0, 1))
    assert quietly(h, arcsine.pdf).expected == exactly([50, 50], rel=1e-6)


def test_integrals_that_do_not_converge():
    h = histogram(COUNTS)
    for density in (lambda x: 1 / x, lambda x: (x - 1.3) ** -2):
        with pytest.raises(HistgofError, match=r"did not converge|not finite in bin 1"):
            gof(h, density)
    for density in (lambda x: 1, lambda x: 1 / (1 + abs(x))):
        with pytest.raises(HistgofError, match=r"not converge in bin -1 \(underflow\)"):
            gof(h, density, flow=True)
    with pytest.warns(HistgofWarning, match="did not converge"):
        gof(h, lambda x: 1 + 1e-4 * np.sin(1e9 * x))


def test_mappings():
    h = histogram(COUNTS, None, hist.axis.StrCategory(["a", "b", "c"]), flow=True)
    model = {"c": 5, "a": 4, "b": 6}
    assert gof(h, model).expected == pytest.approx(COUNTS[:3])
    assert gof(h, model | {"y": 1, "z": 2}, flow=True).expected == pytest.approx(COUNTS)
    with pytest.raises(HistgofError, match="no value for the category 'c'"):
        gof(h, {"a": 1, "b": 1})
    with pytest.raises(HistgofError, match="no value for the category 'a'"):
        gof(h, {})
    with pytest.raises(HistgofError, match="category 'z' that the histogram lacks"):
        gof(h, model | {"z": 1})
    with pytest.raises(HistgofError, match="no value at which to evaluate"):
        gof(h, len, flow=True)


@pytest.mark.parametrize(
    ("model", "message"),
    [
        ([1, 1, -1, 1], "negative in bin 2"),
        ([1, np.nan, 1, 1], "not finite in bin 1"),
        ([1, 1, 1, INF], "not finite in bin 3"),
        ([0, 0, 0, 0], "zero in all"),
        ([1, 1, 1], r"shape \(3,\)"),
        (np.ones((2, 2)), r"shape \(2, 2\)"),
        ([1j, 1, 1, 1], "real numbers"),
        (object(), "real numbers"),
        ({"a": 1}, "one category axis"),
        (lambda x: 2 - x, "negative in bin 2"),
        (lambda x: np.sqrt(3 - x), "not finite in bin 3"),
        (lambda x, y: 1, "TypeError.*one argument for each axis"),
        (lambda x: None, "real number"),
        (stats.norm(0, -1), "not finite"),
    ],
)
def test_wrong_models(model, message):
    with pytest.raises(HistgofError, match=message):
        gof(histogram(COUNTS), model)


def test_where_a_cdf_makes_no_sense():
    for axes, message in (
        ([Regular(2, 0, 1)] * 2, "1 variable, and there are 2 axes"),
        ([hist.axis.StrCategory(["a", "b"])], "no order"),
        ([hist.axis.Integer(0, 2)], "continuous distribution"),
    ):
        with pytest.raises(HistgofError, match=message):
            integrals(stats.norm(), *axes)
