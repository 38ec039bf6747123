"""One line of a report. Pickled reports look for it here."""

from __future__ import annotations

from dataclasses import dataclass, fields
from typing import Any, Literal, TypeAlias

from histgof._result import plain

Status: TypeAlias = Literal["fail", "error", "missing", "pass", "skipped"]
STATUSES: tuple[Status, ...] = ("fail", "error", "missing", "pass", "skipped")
FAULTS: tuple[Status, ...] = ("fail", "error", "missing")


@dataclass(frozen=True, slots=True)
class Row:
    """The verdict on one histogram of one file. The fields are those of the JSON."""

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

    def to_dict(self) -> dict[str, Any]:
        """Return the fields as plain data for strict JSON."""
        data = {field.name: plain(getattr(self, field.name)) for field in fields(self)}
        return data | {"warnings": list(self.warnings)}
