"""The noise factor's posterior, against closed forms."""

import math

import numpy as np
import pytest
from scipy import stats

from histgof._stats.minority import far_from_the_rest
from histgof._stats.noise import Factor, Squares, fit_priors, fixed_prior

FLAT = np.ones(len(fixed_prior(1)))


@pytest.mark.parametrize(("trusted", "ndof"), [(20, 20), (60, 5), (12, 100)])
@pytest.mark.parametrize("ratio", [1, 3, 8])
def test_a_prior_that_is_flat_in_the_logarithm_gives_the_f_test(trusted, ndof, ratio):
    factor = Factor.learn(FLAT, Squares(50 * trusted, trusted))
    found = math.exp(factor.log_pvalue(50 * ratio * ndof, ndof))
    assert found == pytest.approx(stats.f.sf(ratio, ndof, trusted), rel=0.01)
    critical = factor.critical(math.log(1e-4), ndof) / 50 / ndof
    assert critical == pytest.approx(stats.f.isf(1e-4, ndof, trusted), rel=0.01)


def test_the_other_objects_give_the_prior():
    rng = np.random.default_rng(1)
    others = [Squares(4 * x, 50) for x in rng.chisquare(50, 200)]
    own = Squares(30, 1)  # says next to nothing
    priors = fit_priors([x.log_likelihood() for x in (own, *others)], fixed_prior(1))
    assert Factor.learn(priors[0], own).value == pytest.approx(4, rel=0.15)


def test_one_object_is_not_pulled_to_the_others_against_strong_evidence():
    found = [Squares(5000, 50), *[Squares(50, 50)] * 200]
    priors = fit_priors([x.log_likelihood() for x in found], fixed_prior(1))
    assert Factor.learn(priors[0], found[0]).value == pytest.approx(100, rel=0.25)


@pytest.mark.parametrize(("jobs", "bad"), [(5, 0), (5, 2), (50, 0), (50, 21)])
def test_a_minority_is_set_apart(jobs, bad):
    pulls = np.random.default_rng(1).normal(0, 2, (jobs, 6))
    pulls[:bad, 0] += 80
    shares = np.full(jobs, 1 / jobs)
    found = far_from_the_rest(pulls, shares, fixed_prior(1), math.log(1e-3))
    assert sorted(found) == list(range(bad))


@pytest.mark.parametrize("width", [0, 1e-300, 1e-16, 1e-3])
def test_a_prior_of_no_width_gives_the_nominal_p_value(width):
    factor = Factor.learn(fixed_prior(width), Squares(0.0, 0.0))
    found = math.exp(factor.log_pvalue(4.0, 1))
    assert found == pytest.approx(stats.chi2.sf(4.0, 1), rel=1e-3)
