"""How widely the weights are spread, and how large that makes a group need to be."""

from __future__ import annotations

import math

import numpy as np

from histgof._stats.scale import TINY
from histgof._typing import Floats

BASE_THRESHOLD = 10.0
_PER_NOISE = 40.0
_MAX_NOISE = 10.0
_MANY_GROUPS = 15.0
_CHI2_MEDIAN = 0.455


def weight_noise(y: Floats, entries: Floats) -> list[float]:
    """Return, for each histogram, the variance of y = log(V/W) times effective entries.

    It is 0 for equal weights. Second differences between neighbours measure it, so that
    a smooth trend in the weights does not count. The median is robust, but blind to
    rare large weights. A clipped mean sees those, and the larger of the two is taken.
    """
    size = np.abs(_bends(y, entries))
    size.sort()
    count = size.shape[1]
    noise = []
    for row in size:
        median = (row[count // 2] ** 2 + row[(count - 1) // 2] ** 2) / 2
        mean = np.minimum(row, 7.0).sum() / count
        larger = max(median / _CHI2_MEDIAN, mean**2 * math.pi / 2)
        noise.append(min(float(larger), _MAX_NOISE))
    return noise


def signed_weight_noise(y: Floats, excess: Floats, entries: Floats) -> float | None:
    """Return the noise of one histogram's weights, if they act like those of both signs.

    With such weights y falls with the relative `excess` of W over the model. So large
    pulls would pass for noise, and be merged away: the test would fire too rarely. Here
    the part of y that follows the excess counts with its expected size instead.
    """
    if y.shape[1] < 6:
        return None
    follower, leader = _bends(np.concatenate([y, excess]), entries)
    slope = -float(follower @ leader) / (float(leader @ leader) + TINY)
    if not 0 < slope < 1.5:
        return None
    return slope**2 + weight_noise(y + slope * excess, entries)[0]


def _bends(y: Floats, entries: Floats) -> Floats:
    """Return second differences, over their error for a variance of 1 / entries."""
    inverse = 1 / (np.abs(entries) + TINY)
    variance = 4 * inverse[:, 1:-1] + inverse[:, :-2] + inverse[:, 2:]
    return (2 * y[:, 1:-1] - y[:, :-2] - y[:, 2:]) / np.sqrt(variance)


def threshold_for(noise: float, entries: Floats) -> float:
    """Return the effective entries that a group needs, given those of each bin.

    A noisy V/W biases each group's term by about noise / entries. Over G groups the
    bias grows like G, and the statistic's width only like sqrt(G). So many groups call
    for larger ones.
    """
    if noise < 1e-6:
        return BASE_THRESHOLD
    threshold = BASE_THRESHOLD + _PER_NOISE * noise
    for _ in range(3):
        count = float(np.minimum(entries, threshold).sum()) / threshold
        if count <= _MANY_GROUPS:
            break
        previous = threshold
        threshold = BASE_THRESHOLD + _PER_NOISE * noise * (count / _MANY_GROUPS) ** 0.5
        if abs(threshold - previous) < 0.1 * previous or count >= len(entries) - 0.5:
            break
    return threshold
