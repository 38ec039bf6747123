"""Cut a path of bins into runs that each expect enough effective entries."""

from __future__ import annotations

import numpy as np

from histgof._stats.scale import SLACK, TINY
from histgof._typing import Floats, Ints


def effective_entries(mu: Floats, variance: Floats) -> Floats:
    """Return the expected mu^2 / variance of the poorer histogram, signed like mu."""
    worst: Floats = (
        np.abs(variance[0]) if len(variance) == 1 else np.abs(variance).max(axis=0)
    )
    return np.abs(mu) * (mu / (worst + TINY))


def cut(mu: Floats, demand: Floats, walls: Ints) -> Ints:
    """Return where each group starts.

    `demand` is each bin's variance times the threshold, so that a group is complete
    when mu^2 / demand reaches 1. No group crosses a wall, so a stretch between two
    walls may stay short.
    """
    starts = np.arange(len(mu))
    # Effective entries only add up between bins of one scale. Where the scale changes
    # a group can fall short, so the groups are cut again, as if they were bins.
    for _ in range(len(mu).bit_length()):
        fill = effective_entries(mu, demand)
        if not np.count_nonzero(fill < SLACK):
            break
        kept = _greedy(fill / SLACK, walls)
        if len(kept) == len(starts):
            break
        starts, walls = starts[kept], kept.searchsorted(walls)
        mu = np.add.reduceat(mu, kept)
        demand = np.add.reduceat(demand, kept, axis=1)
    return starts


def _greedy(fill: Floats, walls: Ints) -> Ints:
    """Start a new run whenever `fill` has added up to 1. Remainders join the last."""
    size = len(fill)
    reached = np.zeros(size + 1)
    np.add.accumulate(np.minimum(np.maximum(fill, -2.0), 2.0), out=reached[1:])
    np.maximum.accumulate(reached, out=reached)
    end = reached.searchsorted(reached + 1)

    limit = np.concatenate([walls[1:], [size]])
    complete = end[:-1] <= limit.repeat(limit - walls)
    jump = np.full(size + 1, size)
    np.copyto(jump[:-1], end[:-1], where=complete)

    # Follow the jumps from every wall at once, doubling their length each round.
    is_start = np.zeros(size + 1, bool)
    is_start[walls] = True
    for _ in range(int(reached[-1] + 1).bit_length()):
        is_start[jump[is_start]] = True
        jump = jump[jump]
    is_start[:-1] &= complete
    is_start[walls] = True
    return is_start[:-1].nonzero()[0]
