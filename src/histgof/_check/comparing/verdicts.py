"""Holm's correction, which turns p-values into verdicts."""

from __future__ import annotations

import math

import numpy as np

from histgof._check.choices.rules import matches
from histgof._check.rows import FAULTS, STATUSES, Row
from histgof._typing import Floats

_AGREES = "No significant difference."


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
            reason = (
                row.reason
                or f"It disagrees with {row.against}{f': {row.difference}' * bool(row.difference)}."
            )
            rows[i] = row._but(status="fail", adjusted_pvalue=adjusted, reason=reason)
        else:
            reason = row.reason or _AGREES
            difference = row.difference if (row.pvalue or 0) <= alpha else None
            rows[i] = row._but(
                adjusted_pvalue=adjusted, reason=reason, difference=difference
            )
    for i, row in enumerate(rows):
        if row._hint and row.status != "pass":
            rows[i] = row._but(reason=f"{row.reason} {row._hint}")


def accept(rows: list[Row], patterns: tuple[str, ...]) -> list[str]:
    """Keep the faults that match from counting. Return the patterns that match no row."""
    unused = dict.fromkeys(patterns)
    for i, row in enumerate(rows if patterns else ()):
        names = (
            row.name,
            f"{row.relative or row.file}:{row.name}",
            row.relative or row.name,
        )
        fitting = [x for x in patterns if any(matches(name, x) for name in names)]
        for pattern in fitting:
            unused.pop(pattern, None)
        if fitting and row.status in FAULTS:
            rows[i] = row._but(status="accepted")
    return list(unused)


def severity(row: Row) -> tuple[int, float]:
    """Return a key that sorts the worst first, even where p-values underflow."""
    sigma = math.inf if row.significance is None else row.significance
    return STATUSES.index(row.status), -sigma
