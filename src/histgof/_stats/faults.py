"""Warnings about what a p-value does not show."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator

import numpy as np
from scipy import special

from histgof._stats.chi2 import Fit
from histgof._stats.groups import Cells
from histgof._stats.scale import SLACK, TINY, magnitude
from histgof._typing import Bools, Floats, Ints

_RARE = 1e-3
_HUGE = 20
_REACH = 6
_NEIGHBOURS = np.delete(np.arange(2 * _REACH + 1), _REACH)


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


def huge_weights(
    bins: Cells, trend: Floats | None, name: Callable[[int], str], *, ordered: bool
) -> Iterator[str]:
    """Find bins whose variance comes mostly from one weight, far above those nearby."""
    # Unlike neighbouring bins, categories may well have weights of different sizes.
    thin = bins.sumw**2 < (50 if ordered else 2.5) * bins.sumw2
    if ordered and bins.local.max() > 4 * bins.local.min():
        # In a full bin, one weight betrays itself by an excess of about one sigma.
        error = np.sqrt(bins.sumw2)
        thin |= np.abs(bins.sumw - bins.mu - error) < 0.7 * error
    elif not np.count_nonzero(thin):
        return
    for row in range(len(bins.sumw)):
        sumw, sumw2 = bins.sumw[row], bins.sumw2[row]
        times = _dominance(sumw, sumw2, bins.mu, thin[row])
        if trend is not None and times.any():
            t = trend[row]
            times *= _dominance(sumw / t, sumw2 / t / t, bins.mu / t, times > 0) > 0
        if np.count_nonzero(times):
            worst = int(times.argmax())
            yield (
                f"One huge weight seems to dominate {name(worst)}"
                f"{' of the reference' if row else ''}{others(times.nonzero()[0])}: "
                f"about {times[worst]:.0f} times the weights nearby. Its large error "
                "hides it from the p-value. Look at the events with the largest weights."
            )


def _dominance(sumw: Floats, sumw2: Floats, mu: Floats, thin: Bools) -> Floats:
    """Return how many times larger than those nearby a dominant weight is, or 0."""
    times = np.zeros(len(sumw))
    filled = sumw2.nonzero()[0]
    variance = sumw2[filled]
    weight = variance / magnitude(sumw[filled], variance)
    if weight.max() <= 4 * (least := weight.min()):
        return times
    suspects = (thin[filled] & (variance > (_HUGE * least) ** 2)).nonzero()[0]
    padded = np.zeros(len(filled) + 2 * _REACH)
    padded[_REACH:-_REACH] = weight
    nearby = np.sort(padded[suspects[:, None] + _NEIGHBOURS])
    # The second largest, so that two huge weights do not excuse each other.
    usual = nearby[:, -2 if len(filled) > 4 else -1]
    at, variance = filled[suspects], variance[suspects]
    content = np.minimum(np.abs(mu[at]), np.abs(sumw[at]))
    ratio = np.sqrt(variance) / usual
    times[at] = ratio * ((variance > 5 * content * usual) & (ratio > _HUGE))
    return times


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
        return excess[:0]
    strays: Ints = ((level <= excess[tail.argmin()]) & (entries != 0)).nonzero()[0]
    return strays[np.argsort(expected[strays], kind="stable")]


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
