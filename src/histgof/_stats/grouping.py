"""Decide on the final groups: the bins as they are, merged, or just two."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from histgof._errors import UntestableError
from histgof._stats import exact, faults, merge
from histgof._stats.groups import Cells
from histgof._stats.noise import BASE_THRESHOLD
from histgof._stats.outcome import Plan
from histgof._stats.path import Grid, Path
from histgof._stats.scale import SLACK
from histgof._stats.windows import Surroundings
from histgof._typing import Bools, Ints


class Grouping(NamedTuple):
    """The groups' sums, and the group of each flat bin, which is -1 if it is left out."""

    groups: Cells
    number: Ints
    is_exact: bool
    warnings: list[str]


def choose_groups(
    bins: Cells, around: Surroundings, live: Bools, grid: Grid, path: Path, plan: Plan
) -> Grouping:
    """Group the bins along `path`. Those not `live` neither hold nor expect anything."""
    if not plan.merge:
        groups, number = _collect(np.arange(len(live)), bins, live, grid, path)
        warnings = list(faults.broken_validity_rule(groups, "bins"))
        return Grouping(groups, number, False, warnings)

    least = max(2, 1 + plan.constraints() + plan.ddof)
    if plan.threshold is None:
        group, bins, wanted = merge.merge_adaptively(least, bins, around, grid, path)
    else:
        group, bins, wanted = merge.merge_to(plan.threshold, bins, grid, path)
    groups, number = _collect(group, bins, live, grid, path)

    if len(groups.mu) < least:
        if plan.ddof:
            raise UntestableError(
                f"The histogram cannot be tested: its entries fill {len(groups.mu)} "
                f"groups of bins, and ddof={plan.ddof} needs {least}. Add events, or "
                "allow smaller groups with merge=5."
            )
        if np.count_nonzero(live) > 1:
            group = exact.split_in_two(bins.mu)
            return _thin(*_collect(group, bins, live, grid, path))
        if (groups.mu / groups.local).min() < BASE_THRESHOLD * SLACK:
            return _thin(groups, number)

    if plan.threshold is None:
        warnings = list(faults.too_small_for_weights(groups, wanted))
        if plan.n is not None:
            warnings += faults.spread_for_chiwei(groups, wanted)
    else:
        warnings = list(faults.broken_validity_rule(groups, "groups"))
    if len(groups.mu) < len(live):
        finer = merge.isolate_outliers(group, bins, grid)
        if finer is not group:
            groups, number = _collect(finer, bins, live, grid, path)
    return Grouping(groups, number, False, warnings)


def _thin(groups: Cells, number: Ints) -> Grouping:
    how = "a binomial tail on two groups" if len(groups.mu) == 2 else "a Poisson tail"
    warning = (
        "Too few effective entries are expected for a chi-square over merged bins, so "
        f"the p-value is exact instead: {how}. It errs on the large side, and sees only "
        "gross differences. More events would help."
    )
    return Grouping(groups, number, True, [warning])


def _collect(
    group: Ints, bins: Cells, live: Bools, grid: Grid, path: Path
) -> tuple[Cells, Ints]:
    """Drop the bins that are not live, and number the groups by their first bin."""
    flat = path.bins
    if np.count_nonzero(live) < len(live):
        if len(bins.sumw) == 2:  # empty by chance, so they belong to their region
            live = live | (np.bincount(group, live)[group] > 1)
        bins = Cells(*(array.compress(live, axis=-1) for array in bins))
        group, flat = group[live], flat[live]
        group = (np.bincount(group) > 0).cumsum()[group] - 1
    if not grid.is_line:
        first = np.full(group.max() + 1, grid.mask.size)
        np.minimum.at(first, group, flat)
        rank = np.empty(len(first), np.intp)
        rank[np.argsort(first)] = np.arange(len(first))
        group = rank[group]
    elif len(flat) == grid.mask.size:
        return bins.grouped(group), group
    number = np.full(grid.mask.size, -1)
    number[flat] = group
    return bins.grouped(group), number
