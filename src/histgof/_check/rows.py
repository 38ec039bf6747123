"""One line of a report, and Holm's correction, which turns p-values into verdicts."""

from __future__ import annotations

import math
from dataclasses import dataclass, fields, replace
from typing import Any, Literal, NamedTuple, TypeAlias

import numpy as np

from histgof._errors import HistgofError, UntestableError
from histgof._result import plain
from histgof._typing import Floats

Status: TypeAlias = Literal["fail", "error", "missing", "pass", "skipped"]
STATUSES: tuple[Status, ...] = ("fail", "error", "missing", "pass", "skipped")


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


class Problem(NamedTuple):
    """Why a histogram has no p-value."""

    status: Status
    reason: str

    @classmethod
    def of(cls, error: HistgofError) -> Problem:
        """Skip what is untestable by its nature. Any other refusal is an error."""
        return cls(
            "skipped" if isinstance(error, UntestableError) else "error", str(error)
        )


def holm(pvalues: Floats) -> Floats:
    """Return Holm's adjusted p-values."""
    order = np.argsort(pvalues, kind="stable")
    adjusted = np.empty(len(order))
    adjusted[order] = np.maximum.accumulate(
        pvalues[order] * np.arange(len(order), 0, -1)
    )
    return np.minimum(adjusted, 1)


def adjusted_pvalues(rows: list[Row]) -> dict[int, float]:
    """Return the adjusted p-value of each tested row, by its position."""
    tested = [i for i, row in enumerate(rows) if row.pvalue is not None]
    adjusted = holm(np.array([rows[i].pvalue for i in tested], float))
    return dict(zip(tested, adjusted.tolist(), strict=True))


def give_verdicts(rows: list[Row], alpha: float) -> None:
    """Fail the tested rows whose adjusted p-value is at most alpha."""
    for i, adjusted in adjusted_pvalues(rows).items():
        row = rows[i]
        if adjusted <= alpha:
            reason = row.reason or f"It disagrees with {row.against}."
            rows[i] = replace(
                row, status="fail", adjusted_pvalue=adjusted, reason=reason
            )
        else:
            reason = row.reason or _AGREES
            rows[i] = replace(row, adjusted_pvalue=adjusted, reason=reason)


_AGREES = "No significant difference."


def severity(row: Row) -> tuple[int, float]:
    """Return a key that sorts the worst first, even where p-values underflow."""
    sigma = math.inf if row.significance is None else row.significance
    return STATUSES.index(row.status), -sigma
