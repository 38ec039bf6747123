"""Bins whose variance comes mostly from one weight, far above those nearby."""

from __future__ import annotations

from collections.abc import Callable, Iterator

import numpy as np

from histgof._stats.faults import others
from histgof._stats.groups import Cells
from histgof._stats.outcome import Outcome
from histgof._stats.scale import TINY, magnitude
from histgof._typing import Bools, Floats, Ints

_HUGE = 20
# A weight this far above the others would swallow most bins into its group.
OVERWHELMING = 100
_REACH = 6
_NEIGHBOURS = np.delete(np.arange(2 * _REACH + 1), _REACH)


def find_huge_weights(
    bins: Cells, trend: Floats | None, *, ordered: bool
) -> Floats | None:
    """Return how many times larger than those nearby each dominant weight is, if any."""
    # Unlike neighbouring bins, categories may well have weights of different sizes.
    thin = bins.sumw**2 < (50 if ordered else 2.5) * bins.sumw2
    if ordered and bins.local.max() > 4 * bins.local.min():
        # In a full bin, one weight betrays itself by an excess of about one sigma.
        error = np.sqrt(bins.sumw2)
        thin |= np.abs(bins.sumw - bins.mu - error) < 0.7 * error
    elif not np.count_nonzero(thin):
        return None
    times = np.empty(thin.shape)
    for row in range(len(times)):
        sumw, sumw2 = bins.sumw[row], bins.sumw2[row]
        times[row] = _dominance(sumw, sumw2, bins.mu, thin[row])
        if trend is not None and times[row].any():
            t, found = trend[row], times[row] > 0
            times[row] *= _dominance(sumw / t, sumw2 / t / t, bins.mu / t, found) > 0
    return times if np.count_nonzero(times) else None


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


def huge_weight_warnings(times: Floats, name: Callable[[int], str]) -> Iterator[str]:
    """Name the worst bin of each histogram."""
    for row, of in zip(times, ("", " of the reference"), strict=False):
        if row[worst := int(row.argmax())]:
            yield (
                f"One huge weight seems to dominate {name(worst)}{of}"
                f"{others(row.nonzero()[0])}: about {row[worst]:.0f} times the weights "
                "nearby. Its large error hides it from the p-value. Look at the events "
                "with the largest weights."
            )


def with_lone_bins(
    rest: Outcome, flat: Ints, sumw: Floats, sumw2: Floats, model: Floats | None
) -> Outcome:
    """Add bins that were set aside to an outcome, each as a group of its own.

    The arrays hold just those bins. Their variance is at least the observed one.
    """
    expected = rest.factor * (sumw[1] if model is None else model)
    observed = sumw2[0] + (rest.factor**2 * sumw2[1] if model is None else 0)
    scale = sumw2[0] / (magnitude(sumw[0], sumw2[0]) + TINY)
    pulls = (sumw[0] - expected) / np.sqrt(np.maximum(observed, expected * scale))

    group = rest.group.copy()
    group[flat] = len(rest.pulls) + np.arange(len(flat))
    tested = group >= 0
    order = np.argsort(np.unique(group[tested], return_index=True)[1])
    group[tested] = np.argsort(order)[group[tested]]
    return rest._replace(
        statistic=rest.statistic + float(pulls @ pulls),
        ndof=rest.ndof + len(flat),
        group=group,
        observed=np.append(rest.observed, sumw[0])[order],
        expected=np.append(rest.expected, expected)[order],
        pulls=np.append(rest.pulls, pulls)[order],
    )
