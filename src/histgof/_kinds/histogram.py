"""Histograms of events."""

from __future__ import annotations

from typing import Any

import numpy as np

from histgof import _models
from histgof._bins.align import align
from histgof._bins.combine import Summands
from histgof._bins.entries import check_events, least_entries, trusted_entries
from histgof._bins.select import bin_volumes, select, tested_axes
from histgof._errors import UntestableError
from histgof._kinds.grid import grid_of
from histgof._options import Options
from histgof._records.axis import shape_of
from histgof._records.histogram import Histogram
from histgof._result import Details, GofResult, make_result
from histgof._stats.procedure import run_test
from histgof._stats.refusals import is_negative, positive_yields

SENSELESS: tuple[str, ...] = ()
ADDS_UP = True


def against_model(
    h: Histogram, model: Any, cdf: Any, options: Options, *, strict: bool = True
) -> GofResult:
    """Test a histogram against a model. Unless `strict`, a doubtful n only warns."""
    axes = tested_axes(h, flow=options.flow)
    mask = options.mask_for(shape_of(axes))
    tested = select(
        h, axes, mask, density=options.density, unweighted=options.unweighted
    )
    sumw, sumw2 = (np.array(x).reshape(1, -1) for x in (tested.sumw, tested.sumw2))
    if not sumw.size:  # a growing axis that was never filled: say "empty", not "shape"
        positive_yields(sumw, sumw2)
    shares, model_total, warnings = _models.evaluate(
        model, cdf, options.args, tested, mask
    )
    n = None
    if options.uses_events:
        given = options.n
        n = trusted_entries(h) if isinstance(given, str | None) else float(given)
        warnings += check_events(
            n, h, tested, normalized=options.normalized, strict=strict
        )
    total = model_total if isinstance(options.total, str) else options.total
    plan = options.plan(total=total and float(total), n=n)
    outcome = run_test(sumw, sumw2, shares, grid_of(axes, mask, options), plan)
    details = Details(
        axes=axes,
        title=h.title,
        plan=plan,
        sumw=sumw[0],
        sumw2=sumw2[0],
        model=shares,
        model_sumw2=None,
        factor=outcome.factor,
        model_total=model_total,
    )
    return make_result(outcome, details, (*tested.warnings, *warnings))


def against_reference(
    h: Histogram, reference: Histogram, options: Options
) -> GofResult:
    """Test a histogram against another."""
    mine, theirs, mask = align(h, reference, options)
    sumw = np.array([mine.sumw, theirs.sumw]).reshape(2, -1)
    sumw2 = np.array([mine.sumw2, theirs.sumw2]).reshape(2, -1)
    total = None if isinstance(options.total, str) else options.total
    plan = options.plan(
        total=total and float(total), same_yield=isinstance(options.total, str)
    )
    outcome = run_test(sumw, sumw2, None, grid_of(mine.axes, mask, options), plan)
    details = Details(
        axes=mine.axes,
        title=h.title,
        plan=plan,
        sumw=sumw[0],
        sumw2=sumw2[0],
        model=sumw[1],
        model_sumw2=sumw2[1],
        factor=outcome.factor,
        model_total=float(sumw[1].sum()),
    )
    return make_result(outcome, details, (*mine.warnings, *theirs.warnings))


def summands(h: Histogram, options: Options) -> Summands:
    """Return W and V with the flow bins. Only the tested bins are sure to be sound."""
    axes = tested_axes(h, flow=options.flow)
    mask = options.mask_for(shape_of(axes))
    tested = select(
        h, axes, mask, density=options.density, unweighted=options.unweighted
    )
    if is_negative(tested.sumw, tested.sumw2):
        raise UntestableError(
            "The histogram's sum of weights is far below zero, so it is no sample of the "
            "same kind as others. If files are meant to cancel, add them up beforehand."
        )
    arrays = np.array([h.sumw, h.variances])
    if options.density and h.sumw2 is None:
        # The contents are counts over a volume. ROOT gives a flow bin its neighbour's.
        flow = [(int(axis.underflow), int(axis.overflow)) for axis in h.axes]
        volume = np.pad(bin_volumes(axes, mask), flow, mode="edge")
        np.divide(arrays[1], volume, out=arrays[1], where=volume > 0)
    return Summands(h.kind, h.axes, arrays, (1, 2), h.title, h.entries, tested.warnings)


def from_summands(total: Summands) -> Histogram:
    """Return the histogram with these sums."""
    sumw, sumw2 = total.arrays
    return Histogram(total.axes, sumw, sumw2, entries=total.events, title=total.title)


def entries(h: Histogram) -> Histogram:
    """Return the histogram itself."""
    return h


@np.errstate(invalid="ignore", over="ignore")
def size(h: Histogram) -> tuple[float, float]:
    """Return the effective entries without flow: bin by bin, and of all bins as one."""
    inner = tuple(axis.inner for axis in h.axes)
    sumw, sumw2 = h.sumw[inner], h.variances[inner]
    total, total2 = float(sumw.sum()), float(sumw2.sum())
    as_one = total * (total / total2) if total > 0 and total2 > 0 else 0.0
    return least_entries(sumw, sumw2), as_one
