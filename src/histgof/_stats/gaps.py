"""Find partners for the groups that a mask or a category has left short."""

from __future__ import annotations

import numpy as np

from histgof._stats.cut import cut, effective_entries
from histgof._stats.groups import add_up, number_runs
from histgof._stats.path import Grid, Path
from histgof._stats.scale import SLACK
from histgof._typing import Bools, Floats, Ints


def join_short(group: Ints, mu: Floats, demand: Floats, grid: Grid, path: Path) -> Ints:
    """Join each short group to one that it touches, or failing that across a gap."""
    terms = np.vstack([mu, demand])
    if grid.mask.ndim - len(grid.categories) > 1:
        pairs = _touching(group, grid, path)
        while True:
            sums = add_up(group, terms)
            short = effective_entries(sums[0], sums[1:]) < SLACK
            pairs = pairs[:, pairs[0] != pairs[1]]
            if not short[pairs[0]].any():
                break
            renumber = _contract(pairs, short, np.bincount(group))
            group, pairs = renumber[group], renumber[pairs]

    sums = add_up(group, terms)
    starts = cut(sums[0], sums[1:], np.zeros(1, np.intp))
    return number_runs(starts, sums.shape[1])[group]


def _touching(group: Ints, grid: Grid, path: Path) -> Ints:
    """Return the pairs of groups that share a face, in both orders."""
    cells = np.full(grid.mask.shape, -1)
    cells.flat[path.bins] = group
    pairs = []
    for axis in set(range(cells.ndim)) - set(grid.categories):
        lines = np.moveaxis(cells, axis, 0)
        a, b = lines[:-1], lines[1:]
        border = (a != b) & (a >= 0) & (b >= 0)
        pairs += [[a[border], b[border]], [b[border], a[border]]]
    return np.concatenate(pairs, axis=1)


def _contract(pairs: Ints, short: Bools, size: Ints) -> Ints:
    """Join each short group to its smallest neighbour. Return the new numbers."""
    from scipy.sparse import coo_array, csgraph

    own, other = pairs[:, short[pairs[0]]]
    order = np.lexsort((other, size[other], own))
    chosen = order[np.flatnonzero(np.diff(own[order], prepend=-1))]
    links = (own[chosen].astype(np.int32), other[chosen].astype(np.int32))
    graph = coo_array((np.ones(len(chosen)), links), shape=(len(size), len(size)))
    return csgraph.connected_components(graph, directed=False)[1].astype(np.intp)
