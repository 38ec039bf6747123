"""Any object that follows the UHI protocol for plottable histograms."""

from __future__ import annotations

from typing import Any

import numpy as np

from histgof._errors import HistgofError, UntestableError
from histgof._records.axis import Axis, category_axis, shape_of
from histgof._records.histogram import Histogram

_REMEDY = "Have its variances() return the sums of squared weights"


def recognizes(source: Any) -> bool:
    """Tell whether an object has the protocol's members."""
    return all(
        hasattr(source, name) for name in ("variances", "kind", "values", "axes")
    )


def read(h: Any) -> Histogram:
    """Return the record of a histogram. The protocol has no flow bins."""
    if h.kind != "COUNT":
        raise UntestableError(
            f"A histogram of kind {getattr(h.kind, 'value', h.kind)} (a profile) cannot "
            "be tested: its bins hold means. Test a histogram of the same events."
        )
    axes = tuple(map(_axis, h.axes))
    sumw, variances = np.asarray(h.values(), float), h.variances()
    sumw2 = sumw if variances is None else np.asarray(variances, float)
    if not sumw.shape == sumw2.shape == shape_of(axes):
        raise HistgofError(
            f"The histogram's axes have the shape {shape_of(axes)}, its values "
            f"{sumw.shape} and its variances {sumw2.shape}. Make them the same."
        )
    # Producers that keep no variances return the values in their place.
    if np.array_equal(sumw, sumw2):
        return Histogram(axes, sumw, None, _REMEDY, was_weighted=variances is None)
    return Histogram(axes, sumw, sumw2)


def _axis(axis: Any) -> Axis:
    bins = [axis[i] for i in range(len(axis))]
    title = str(getattr(axis, "label", None) or getattr(axis, "name", None) or "")
    if not axis.traits.discrete:
        edges = [bins[0][0], *(pair[1] for pair in bins)] if bins else [0]
        return Axis("continuous", np.array(edges, float), title=title)
    if bins and all(type(x) is int for x in bins) and (np.diff(bins) == 1).all():
        return Axis("integer", bins[0] + np.arange(len(bins) + 1.0), title=title)
    return category_axis(tuple(bins), title=title)
