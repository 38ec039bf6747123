"""Run one test: from a histogram's record and a model to a result."""

from __future__ import annotations

from typing import Any

import numpy as np

from histgof import _models, _sources
from histgof._errors import HistgofError
from histgof._models.reference import align
from histgof._options import Options
from histgof._result import Details, GofResult, make_result
from histgof._sources.entries import check_events, trusted_entries
from histgof._sources.record import Axis, Histogram, describe_bin, shape_of
from histgof._sources.select import Contents, select, tested_axes
from histgof._stats.merging.path import Grid
from histgof._stats.outcome import Plan
from histgof._stats.procedure import run_test
from histgof._stats.refusals import positive_yields
from histgof._typing import Bools


def compare(
    h: Histogram, model: Any, cdf: Any, options: Options, *, strict: bool = True
) -> GofResult:
    """Do the work of `gof`, but leave the warnings in the result without raising them."""
    if (model is None) == (cdf is None):
        raise HistgofError("Pass either a model or cdf=, and only one of them.")
    axes = tested_axes(h, flow=options.flow)
    if not axes:
        raise HistgofError("The histogram has no axes. Test one that has bins.")
    mask = options.mask_for(shape_of(axes))
    if not isinstance(model, np.ndarray) and _sources.is_histogram(model):
        return _with_reference(h, axes, _sources.read(model), mask, options)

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
    plan = _plan(options, total=total, n=n)
    outcome = run_test(sumw, sumw2, shares, _grid(tested, mask), plan)
    details = Details(
        axes,
        h.title,
        plan,
        sumw[0],
        sumw2[0],
        shares,
        None,
        outcome.factor,
        model_total,
    )
    return make_result(outcome, details, (*tested.warnings, *warnings))


def _with_reference(
    h: Histogram,
    axes: tuple[Axis, ...],
    reference: Histogram,
    mask: Bools | None,
    options: Options,
) -> GofResult:
    if options.uses_events or options.args:
        raise HistgofError(
            "n, normalized and args do not apply to a reference histogram. Leave them "
            "out, or pass the reference's values as an array model if they are exact."
        )
    mine, theirs, mask = align(h, axes, reference, mask, options)
    sumw = np.array([mine.sumw, theirs.sumw]).reshape(2, -1)
    sumw2 = np.array([mine.sumw2, theirs.sumw2]).reshape(2, -1)
    total = None if isinstance(options.total, str) else options.total
    plan = _plan(options, total=total, same_yield=isinstance(options.total, str))
    outcome = run_test(sumw, sumw2, None, _grid(mine, mask), plan)
    details = Details(
        mine.axes,
        h.title,
        plan,
        sumw[0],
        sumw2[0],
        sumw[1],
        sumw2[1],
        outcome.factor,
        float(sumw[1].sum()),
    )
    return make_result(outcome, details, (*mine.warnings, *theirs.warnings))


def _plan(
    options: Options,
    *,
    total: float | None,
    n: float | None = None,
    same_yield: bool = False,
) -> Plan:
    return Plan(
        bool(options.merge),
        options.threshold,
        None if total is None else float(total),
        same_yield,
        n,
        bool(options.normalized),
        int(options.ddof),
    )


def _grid(tested: Contents, mask: Bools | None) -> Grid:
    categories = {}
    for number, axis in enumerate(tested.axes):
        if axis.kind == "category":
            # Ranked by label, so that the order of filling cannot change the groups.
            labels = [""] * axis.underflow + [f" {x}" for x in axis.labels]
            order = np.argsort(labels + ["~"] * axis.overflow, kind="stable")
            categories[number] = np.argsort(order)
    mask = np.ones(tested.sumw.shape, bool) if mask is None else mask
    return Grid(mask, categories, lambda flat: describe_bin(tested.axes, flat))
