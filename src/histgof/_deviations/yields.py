"""Compare two histograms' yields."""

from __future__ import annotations

import math

from histgof._bins.align import align
from histgof._bins.combine import at_luminosity
from histgof._deviations import YIELD, Deviation
from histgof._options import Options
from histgof._records.histogram import Histogram
from histgof._stats.shares import yields_in_sigma


def compare_yields(
    h: Histogram, other: Histogram, options: Options
) -> tuple[Deviation, ...]:
    """Compare the sums of weights in the tested bins, if both sides have any."""
    *sides, _ = align(h, at_luminosity(other, h), options)
    (a, a2), (b, b2) = ((float(x.sumw.sum()), float(x.sumw2.sum())) for x in sides)
    if not (a2 and b2):
        return ()
    sigma = yields_in_sigma((a, b), (a2, b2), options.tolerance)
    error = math.sqrt(a2 + b2) / max(abs(a), abs(b), 1e-300)
    unit = 1 / h.luminosity if h.luminosity and other.luminosity else 1.0
    return (Deviation(YIELD, sigma, a * unit, b * unit, error),)
