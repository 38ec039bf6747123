"""One line of a report. Pickled reports look for it here."""

from __future__ import annotations

import operator
from dataclasses import dataclass, field, fields
from typing import Any, Literal, TypeAlias

from histgof._pickles import with_defaults_for_new_fields
from histgof._result import plain

Status: TypeAlias = Literal["fail", "error", "missing", "accepted", "pass", "skipped"]
STATUSES: tuple[Status, ...] = (
    "fail",
    "error",
    "missing",
    "accepted",
    "pass",
    "skipped",
)
FAULTS: tuple[Status, ...] = ("fail", "error", "missing")


@with_defaults_for_new_fields
@dataclass(frozen=True, slots=True)
class Row:
    """The verdict on one histogram of one file. The fields are those of the JSON.

    `_hint` is added to its reason unless it passes. `_yield_error` is the relative error
    of its yield ratio, if that was not tested.
    """

    file: str
    name: str
    status: Status
    reason: str
    pvalue: float | None = None
    adjusted_pvalue: float | None = None
    significance: float | None = None
    statistic: float | None = None
    ndof: int | None = None
    method: str | None = None
    against: str | None = None
    worst: str | None = None
    yield_ratio: float | None = None
    title: str = ""
    warnings: tuple[str, ...] = ()
    kind: str | None = None
    unmatched: int = 0
    difference: str | None = None
    noise: float | None = None
    relative: str | None = None
    flow_sigma: float | None = None
    kurtosis: float | None = None
    correlation: float | None = None
    parts: tuple[tuple[str, float], ...] = ()
    _yield_error: float = field(default=0.0, repr=False, compare=False)
    _hint: str = field(default="", repr=False, compare=False)

    def _but(self, **changes: Any) -> Row:
        """Do what `dataclasses.replace` does, without its checks of every field."""
        values = list(_values_of(self))
        for name, value in changes.items():
            values[_POSITIONS[name]] = value
        return Row(*values)

    def to_dict(self) -> dict[str, Any]:
        """Return the fields as plain data for strict JSON."""
        data = {name: plain(getattr(self, name)) for name in _KEYS}
        return data | {"warnings": list(self.warnings), "parts": dict(self.parts)}


_KEYS = [x.name for x in fields(Row) if not x.name.startswith("_")]
_POSITIONS = {x.name: i for i, x in enumerate(fields(Row))}
_values_of = operator.attrgetter(*_POSITIONS)
