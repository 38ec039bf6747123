"""Warnings about what a p-value does not show."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator

import numpy as np
from scipy import special

from histgof._stats.chi2 import Fit
from histgof._stats.groups import Cells
from histgof._stats.scale import SLACK, TINY
from histgof._typing import Floats, Ints

_RARE = 1e-3


def broken_validity_rule(groups: Cells, unit: str) -> Iterator[str]:
    """Apply the CHIWEI paper's rule to the expected effective entries."""
    entries = groups.mu / groups.local
    if entries.min() >= 5 * SLACK:
        return
    under_one, under_five = (int((entries < x * SLACK).sum()) for x in (1, 5))
    if under_one or under_five > 0.2 * entries.size:
        columns = [int((entries.min(axis=0) < x * SLACK).sum()) for x in (5, 1)]
        yield (
            f"The p-value is not reliable: {columns[0]} of {len(groups.mu)} {unit} "
            f"expect under 5 effective entries, and {columns[1]} under 1. The validity "
            "rule allows 20 % and none. Merge sparse bins, as gof does with merge=True."
        )


def too_small_for_weights(groups: Cells, wanted: Floats) -> Iterator[str]:
    """Warn if the groups are far smaller than the spread of the weights demands."""
    entries = groups.mu / groups.local
    if not np.count_nonzero(entries < 30):
        return
    short = entries < np.minimum(0.6 * wanted, 30)
    if np.count_nonzero(short & (wanted > 20)):
        yield (
            "The weights are spread too widely for so few entries: a group expects "
            f"only {entries[short].min():.3g} effective entries. The p-value may be too "
            "small. More events, or less spread weights, would help."
        )


def spread_for_chiwei(groups: Cells, wanted: Floats) -> Iterator[str]:
    """Warn where the median of CHIWEI's statistics is known to run high."""
    count, entries = len(groups.mu), groups.mu / groups.local
    if count >= 8 and wanted.max() > 20 and np.median(entries) < 3 * wanted.max():
        yield (
            "With weights this spread and groups this small, CHIWEI's p-value can be a "
            "little too small: it has raised up to 7 % false alarms at a level of 5 %. "
            "Leave out n and normalized for the default test, which holds better."
        )


def drowned_pull(fit: Fit, name: Callable[[int], str]) -> Iterator[str]:
    """Warn of a group that is far off, if the many others keep the p-value large."""
    count = len(fit.pulls)
    if not 36 < fit.statistic < count + 3 * math.sqrt(2 * count):
        return
    # Counts have a longer tail above their mean than below.
    far = (fit.pulls < -6) | (fit.pulls > 8)
    if np.count_nonzero(far):
        worst = int(np.abs(fit.pulls * far).argmax())
        yield (
            f"The pull at {name(worst)} is {fit.pulls[worst]:+.1f}, but among {count} "
            "terms it hardly moves the p-value. Look at that bin, or test fewer with mask."
        )


def stray_entries(bins: Cells, name: Callable[[int], str]) -> Iterator[str]:
    """Find entries where almost none are expected, which vanish in their group."""
    sumw, sumw2, scale = bins.sumw[0], bins.sumw2[0], bins.local[0]
    size = np.abs(sumw)
    entries = np.minimum(size / scale, size * (size / (sumw2 + TINY)))
    entries = np.copysign(entries, sumw)
    if len(bins.sumw) == 1:
        strays = _beyond_model(entries, bins.mu / scale)
    else:
        strays = _beyond_reference(entries, bins)
    if len(strays):
        kind = "model" if len(bins.sumw) == 1 else "reference"
        yield (
            f"There are entries in {name(strays[0])}{others(strays)}, far out where "
            f"the {kind} expects almost none. Merging can hide them from the p-value. "
            "Look at those events."
        )


def _beyond_model(entries: Floats, expected: Floats) -> Ints:
    """Count the entries in all bins that expect under 2^-j, for each j."""
    level = np.frexp(np.minimum(np.maximum(expected, 2.0**-50), 4.0))[1] + 49
    seen = np.abs(np.bincount(level, entries).cumsum()[:52])
    due = np.bincount(level, expected).cumsum()[:52]
    excess: Ints = (seen > 3 * due).nonzero()[0]
    tail = special.gammainc(seen[excess], due[excess])
    if not np.count_nonzero(tail < _RARE):
        return _spikes(entries, expected)
    strays: Ints = ((level <= excess[tail.argmin()]) & (entries != 0)).nonzero()[0]
    return strays[np.argsort(expected[strays], kind="stable")]


def _spikes(entries: Floats, expected: Floats) -> Ints:
    """Find single bins that expect next to nothing, and hold far too much."""
    found = np.flatnonzero((entries > 5) & (expected < 2))
    if len(found):
        tail = special.gammainc(entries[found], expected[found])
        found = found[tail * len(entries) < _RARE**2]
    return found


def _beyond_reference(entries: Floats, bins: Cells) -> Ints:
    """Count the entries in each stretch where the reference has none."""
    filled = bins.sumw2[1] > 0
    stretch: Ints = filled.cumsum()
    surprise = entries * ~filled * np.log1p(bins.local[0] / bins.local[1])
    surprise = np.bincount(stretch, surprise)
    if surprise.max() < math.log(len(surprise) / _RARE):
        return stretch[:0]
    return np.flatnonzero((stretch == surprise.argmax()) & ~filled & (entries != 0))


def others(found: Ints) -> str:
    """Count the bins that a message does not name."""
    return f" (and {len(found) - 1} more)" if len(found) > 1 else ""
