"""Exact tails on effective entries, for histograms too thin for a chi-square.

Each two-sided p-value is twice the smaller tail. It is returned as the chi-square with
one degree of freedom that has the same p-value, so that terms can be added.
"""

from __future__ import annotations

import math

import numpy as np
from scipy import special

from histgof._stats import tails
from histgof._stats.groups import Cells
from histgof._stats.scale import SLACK, TINY, group_scale
from histgof._typing import Floats, Ints


def split_in_two(mu: Floats) -> Ints:
    """Set a dominant bin against the rest, or else cut the path at its median."""
    size = np.abs(mu) / np.abs(mu).sum()
    position = np.arange(len(mu))
    if size.max() >= 0.5 * SLACK:
        side = position == np.argmax(size >= 0.5 * SLACK)
    else:
        miss = np.abs(size.cumsum() - 0.5)
        side = position <= np.argmax(miss <= miss.min() + 1e-9)
    return np.where(side == side[0], 0, 1)


def cautious_scale(groups: Cells) -> Floats:
    """Return the larger of a group's own scale and the local one."""
    return np.maximum(group_scale(*groups), groups.local)


def shape_term(groups: Cells) -> float:
    """Test how the entries divide between two groups."""
    scale, sumw = cautious_scale(groups), np.maximum(groups.sumw, 0)
    if len(sumw) == 2:
        table = sumw / scale.max(axis=1, keepdims=True)
        return _as_chi2(tails.log_fisher_tail(*table.ravel().tolist()))
    term = _binomial(sumw[0] / scale[0], groups.mu / scale[0])
    # No binomial has negative counts, yet a sum far below zero refutes any model.
    below = float((np.minimum(groups.sumw, 0) ** 2 / (groups.sumw2 + TINY)).sum())
    return max(term, below) if below > 16 else term


def yield_term(groups: Cells) -> float:
    """Test the sum of weights against the expected one, or against the reference's."""
    whole = groups.grouped(np.zeros(len(groups.mu), np.intp))
    scale = cautious_scale(whole)[:, 0]
    entries = whole.sumw[:, 0] / scale
    if len(entries) == 2:
        return _binomial(entries, 1 / scale)
    return _as_chi2(tails.log_poisson_tail(entries[0], whole.mu[0] / scale[0]))


def _binomial(entries: Floats, odds: Floats) -> float:
    (a, b), (p, q) = entries.tolist(), (odds / odds.sum() + TINY).tolist()
    return _as_chi2(
        min(tails.log_binomial_tail(a, b, p, q), tails.log_binomial_tail(b, a, q, p))
    )


def _as_chi2(log_tail: float) -> float:
    return float(special.ndtri_exp(min(log_tail, -math.log(2)))) ** 2
