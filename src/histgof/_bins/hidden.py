"""Leave out the bins that a masked array hides, as in a blinded analysis."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from histgof._bins.binning import common_binning, rebin
from histgof._bins.select import tested_axes
from histgof._options import Options
from histgof._records import Record
from histgof._records.axis import inner_of, shape_of
from histgof._typing import Bools


def without_hidden(
    options: Options, h: Record, reference: Record | None, in_model: Bools | None
) -> Options:
    """Return options whose mask leaves out what the histogram, a reference or a model hides."""
    own, theirs = _hidden(h, flow=options.flow), _hidden(reference, flow=options.flow)
    if own is None and theirs is None and in_model is None:
        return options
    axes = tested_axes(h, flow=options.flow)
    shown = np.ones(shape_of(axes), bool)
    if own is not None:
        shown &= ~own
    if in_model is not None and in_model.shape == shown.shape:
        shown &= ~in_model
    if reference is not None and theirs is not None:
        common, first, second = common_binning(
            axes, tested_axes(reference, flow=options.flow)
        )
        hidden = rebin(theirs.astype(float), second, common) > 0
        shown &= ~(hidden if first is None else hidden[np.ix_(*first)])
    mask = options.mask_for(axes)
    return replace(options, mask=shown if mask is None else shown & mask)


def _hidden(h: Record | None, *, flow: bool) -> Bools | None:
    hidden: Bools | None = getattr(h, "hidden", None)
    return hidden if h is None or hidden is None or flow else hidden[inner_of(h.axes)]
