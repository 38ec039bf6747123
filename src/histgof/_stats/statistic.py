"""Compute the statistic that a plan asks for, once the groups are chosen."""

from __future__ import annotations

from histgof._stats import chi2, exact
from histgof._stats.chiwei import chiwei_fit
from histgof._stats.groups import Cells
from histgof._stats.outcome import Plan
from histgof._stats.scale import group_scale, own_scale
from histgof._typing import Floats


def fit_groups(
    groups: Cells, plan: Plan, *, is_exact: bool
) -> tuple[chi2.Fit, list[str]]:
    """Return the statistic, and warnings about it."""
    return (_exact(groups, plan), []) if is_exact else _chi_square(groups, plan)


def _chi_square(groups: Cells, plan: Plan) -> tuple[chi2.Fit, list[str]]:
    sumw, sumw2, mu, _ = groups
    if plan.n is not None and not plan.merge:
        scale = own_scale(sumw, sumw2, sumw2.sum() / sumw.sum())
    else:
        scale = group_scale(*groups, capped=plan.merge)
    if plan.n is not None:
        return chiwei_fit(sumw[0], mu, scale[0], plan.n, normalized=plan.normalized)
    fit = _compare(groups, scale, plan)
    if len(sumw) == 2 and plan.total is not None:
        fit = fit._replace(statistic=fit.statistic + _yield_term(groups, plan))
    return fit, []


def _exact(groups: Cells, plan: Plan) -> chi2.Fit:
    statistic = exact.shape_term(groups) if len(groups.mu) == 2 else 0.0
    if plan.tests_yield:
        statistic += _yield_term(groups, plan)
    fit = _compare(groups, exact.cautious_scale(groups), plan)
    return fit._replace(statistic=statistic)


def _compare(groups: Cells, scale: Floats, plan: Plan) -> chi2.Fit:
    sumw, sumw2, mu, _ = groups
    if len(sumw) == 2:
        fit = not plan.same_yield
        return chi2.against_reference(sumw, sumw2, scale, fit=fit, capped=plan.merge)
    return chi2.against_model(sumw[0], mu, scale[0], fit=plan.total is None)


def _yield_term(groups: Cells, plan: Plan) -> float:
    if plan.total is not None:
        sumw, sumw2, mu, local = groups
        groups = Cells(sumw[:1], sumw2[:1], mu * (plan.total / mu.sum()), local[:1])
    return exact.yield_term(groups)
