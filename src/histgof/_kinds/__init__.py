"""What can be done with each kind of object. A kind is a module here, listed in `_KINDS`."""

from __future__ import annotations

from typing import Any, Protocol

from histgof import _sources
from histgof._bins.combine import Summands
from histgof._errors import HistgofError
from histgof._kinds import histogram
from histgof._options import Options
from histgof._records import Record
from histgof._records.histogram import Histogram
from histgof._result import GofResult


class Kind(Protocol):
    """What each module here provides. `h` and `reference` are its own records."""

    def against_model(
        self, h: Any, model: Any, cdf: Any, options: Options
    ) -> GofResult:
        """Test a record against anything that is not one."""

    def against_reference(self, h: Any, reference: Any, options: Options) -> GofResult:
        """Test a record against another, whose errors count."""

    def summands(self, h: Any, options: Options) -> Summands:
        """Return arrays that add up over files, or refuse the record as a test would."""

    def from_summands(self, total: Summands) -> Record:
        """Return the record of a sum."""

    def entries(self, h: Any) -> Histogram | None:
        """Return the histogram of the entries, if there are such."""


_KINDS: dict[str, Kind] = {"histogram": histogram}


def named(kind: str) -> Kind:
    """Return the module for a record's `kind`."""
    return _KINDS[kind]


def compare(h: Record, model: Any, cdf: Any, options: Options) -> GofResult:
    """Do the work of `gof`, but leave the warnings in the result without raising them."""
    if (model is None) == (cdf is None):
        raise HistgofError("Pass either a model or cdf=, and only one of them.")
    if not h.axes:
        raise HistgofError("The histogram has no axes. Test one that has bins.")
    if _sources.is_histogram(model):
        return named(h.kind).against_reference(h, _sources.read(model), options)
    return named(h.kind).against_model(h, model, cdf, options)
