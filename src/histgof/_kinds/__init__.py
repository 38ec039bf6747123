"""What can be done with each kind of object. A kind is a module here, listed in `_KINDS`."""

from __future__ import annotations

from typing import Any, Protocol

from histgof import _sources
from histgof._bins.combine import Summands
from histgof._errors import HistgofError
from histgof._kinds import efficiency, histogram, profile, values
from histgof._options import Options
from histgof._records import Record
from histgof._records.histogram import Histogram
from histgof._result import GofResult


class Kind(Protocol):
    """What each module here provides. `h` and `reference` are its own records."""

    @property
    def SENSELESS(self) -> tuple[str, ...]:
        """The options that make no sense for it."""

    @property
    def ADDS_UP(self) -> bool:
        """Whether the sum over files is an object of the same meaning."""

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

    def size(self, h: Any) -> tuple[float, float]:
        """Return its effective entries: bin by bin, and of all bins as one."""


_KINDS: dict[str, Kind] = {
    "histogram": histogram,
    "profile": profile,
    "efficiency": efficiency,
    "values": values,
}


_ARTICLES = {
    "histogram": "a histogram",
    "profile": "a profile",
    "efficiency": "an efficiency",
    "values": "a set of values with errors",
}


def named(kind: str) -> Kind:
    """Return the module for a record's `kind`."""
    return _KINDS[kind]


def compare(h: Record, model: Any, cdf: Any, options: Options) -> GofResult:
    """Do the work of `gof`, but leave the warnings in the result without raising them."""
    if (model is None) == (cdf is None):
        raise HistgofError("Pass either a model or cdf=, and only one of them.")
    if not h.axes:
        raise HistgofError("The histogram has no axes. Test one that has bins.")
    h = as_asked(h, options)
    kind = named(h.kind)
    if wrong := options.changed_among(kind.SENSELESS) + ["cdf"] * (
        cdf is not None and h.kind != "histogram"
    ):
        raise HistgofError(
            f"{wrong[0]} makes no sense for {_ARTICLES[h.kind]}, which is compared as it "
            "is, bin by bin. Leave it out."
        )
    if not _sources.is_histogram(model):
        return kind.against_model(h, model, cdf, options)
    reference = as_asked(_sources.read(model), options)
    if reference.kind != h.kind:
        may_be_values = {h.kind, reference.kind} == {"histogram", "values"}
        raise HistgofError(
            f"It is {_ARTICLES[h.kind]}, and the reference is {_ARTICLES[reference.kind]}. "
            f"Compare two of a kind{', or pass values=True' * may_be_values}."
        )
    if options.args or (options.uses_events and not histogram.is_exact(reference)):
        raise HistgofError(
            "n, normalized and args do not apply to a reference histogram. Leave them "
            "out, or pass the reference's values as an array model if they are exact."
        )
    return kind.against_reference(h, reference, options)


def as_asked(h: Record, options: Options) -> Record:
    """Take a histogram for values with errors, if the user says so."""
    return (
        values.from_histogram(h) if options.values and isinstance(h, Histogram) else h
    )
