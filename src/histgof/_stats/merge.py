"""Choose groups of bins on which a chi-square statistic has its nominal distribution."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from histgof._stats.cut import cut
from histgof._stats.gaps import join_short
from histgof._stats.groups import Cells, number_runs
from histgof._stats.noise import (
    BASE_THRESHOLD,
    signed_weight_noise,
    threshold_for,
    weight_noise,
)
from histgof._stats.path import Grid, Path
from histgof._stats.scale import TINY, group_scale
from histgof._stats.windows import Surroundings
from histgof._typing import Floats, Ints

# In fewer bins, noise in the weights cannot be told from their trend.
_BINS_TO_MEASURE_NOISE = 8


class Merging(NamedTuple):
    """Each bin's group, and the effective entries that each histogram's groups need.

    The groups may fall short of `wanted`, where the histogram is too small for it.
    """

    group: Ints
    bins: Cells
    wanted: Floats


def merge_to(threshold: float, bins: Cells, grid: Grid, path: Path) -> Merging:
    """Join bins until each group expects `threshold` effective entries."""
    wanted = np.full((len(bins.sumw), 1), threshold)
    return Merging(_join(wanted, bins, grid, path), bins, wanted)


def merge_adaptively(
    least: int, bins: Cells, around: Surroundings, grid: Grid, path: Path
) -> Merging:
    """Join bins as far as their weights demand, keeping `least` groups if possible."""
    first = merge_to(BASE_THRESHOLD, bins, grid, path)
    groups = bins.grouped(first.group)
    if len(groups.mu) < 3:
        return first
    entries = groups.mu / groups.local
    log_scale = np.log(group_scale(*groups))
    noise = weight_noise(log_scale, entries)
    if around.trend is not None:
        typical = bins._replace(local=around.trend).grouped(first.group).local
        # Three times what is left: the steepest bins spread the weights far more than most.
        left = weight_noise(log_scale - np.log(typical), entries)
        noise = [min(plain, 3 * rest) for plain, rest in zip(noise, left, strict=True)]
    thresholds = list(map(threshold_for, noise, entries))
    if max(thresholds) == BASE_THRESHOLD:
        return first
    wanted = np.array(thresholds)[:, None]
    if len(bins.mu) < _BINS_TO_MEASURE_NOISE or (
        groups is bins and not np.count_nonzero(entries <= 3 * wanted)
    ):
        return Merging(first.group, bins, wanted)

    if len(noise) == 1 and around.trend is None:
        excess = np.minimum(groups.sumw / (groups.mu + TINY), 3)
        if (signed := signed_weight_noise(log_scale, excess, entries)) is not None:
            wanted = np.array([[threshold_for(signed, entries[0])]])
    bins = bins._replace(local=around.scale(2 * wanted))
    threshold = wanted
    while threshold.max() > BASE_THRESHOLD:
        group = _join(threshold, bins, grid, path)
        if group.max() + 1 >= least:
            return Merging(group, bins, wanted)
        threshold = np.maximum(0.7 * threshold, BASE_THRESHOLD)
    return Merging(first.group, first.bins, wanted)


def _join(threshold: Floats, bins: Cells, grid: Grid, path: Path) -> Ints:
    demand = bins.mu * bins.local * threshold
    group = number_runs(cut(bins.mu, demand, path.walls), len(bins.mu))
    if len(path.walls) > 1:
        return join_short(group, bins.mu, demand, grid, path)
    return group


def isolate_outliers(group: Ints, bins: Cells, grid: Grid) -> Ints:
    """Give a group of its own to each bin that is wrong beyond doubt.

    Its neighbours would dilute it, or even make up for it. The limits are so far out
    that a sound histogram is touched less than once in 100,000 times.
    """
    sumw, sumw2, mu, local = bins
    trials = math.log(len(mu))
    variance = np.maximum(sumw2, np.abs(mu) * local)
    far = (sumw - mu) ** 2 > (36 + 2 * trials) * variance
    hole = (sumw2 == 0) & (mu > (12 + trials) * local)
    outlier = far | hole
    if not np.count_nonzero(outlier):
        return group
    outlier = outlier.any(axis=0)
    piece = outlier.cumsum()
    # On a line, what is left on either side of an outlier stays apart.
    piece = 2 * piece - outlier if grid.is_line else piece * outlier
    return np.unique(group * (piece.max() + 1) + piece, return_inverse=True)[1]
