"""The differences of values with errors. Each point is a term, and nothing is merged."""

from __future__ import annotations

import numpy as np

from histgof._stats.points.procedure import Differences
from histgof._typing import Floats


def against(
    values: Floats, below: Floats, above: Floats, model: Floats | None
) -> Differences:
    """Compare a row of values with a model, or else with a second row.

    Of asymmetric squared errors, those that face the other value count. A point with no
    error is left out.
    """
    used = (below + above).min(axis=0) > 0
    expected = values[1] if model is None else model
    gap = values[0] - expected
    # An error of zero on one side is a limit, such as 100 %, and no claim of precision.
    below, above = np.where(below > 0, below, above), np.where(above > 0, above, below)
    variance = np.where(gap > 0, below[0], above[0])
    if model is None:
        variance += np.where(gap > 0, above[1], below[1])
    return Differences(
        "two-sample chi2 of values" if model is None else "chi2 of values",
        used,
        value=values[0],
        expected=expected,
        weight=used.astype(float),
        d=np.where(used, gap, 0),
        v=np.where(used, variance, 0),
    )
