"""Add histograms, as for a stack or for the files of a production."""

from __future__ import annotations

import numpy as np

from histgof._sources.binning import common_binning, rebin
from histgof._sources.record import Histogram
from histgof._typing import Floats


def add(a: Histogram, b: Histogram) -> Histogram:
    """Return the sum. Plain counts take their own variances into a weighted sum."""
    axes, first, second = common_binning(a.axes, b.axes)

    def total(mine: Floats, theirs: Floats) -> Floats:
        return rebin(mine, first, axes) + rebin(theirs, second, axes)

    unknown = any(h.sumw2 is None and not _is_counts(h) for h in (a, b))
    sumw2 = None
    if not unknown and not (a.sumw2 is None and b.sumw2 is None):
        sumw2 = total(a.variances, b.variances)
    return Histogram(
        axes,
        total(a.sumw, b.sumw),
        sumw2,
        a.remedy or b.remedy,
        was_weighted=unknown,
        entries=None
        if a.entries is None or b.entries is None
        else a.entries + b.entries,
        doubt=a.doubt or b.doubt,
        title=a.title,
    )


def _is_counts(h: Histogram) -> bool:
    return not h.was_weighted and bool((h.sumw == np.abs(h.sumw).round()).all())
