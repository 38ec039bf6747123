"""Read the reports of comparisons that the user trusts."""

from __future__ import annotations

import json
import math
import os
from collections.abc import Iterable
from pathlib import Path
from typing import Any, NamedTuple

from histgof._errors import HistgofError
from histgof._options import is_positive
from histgof._stats import tails

_FORMAT_VERSION = 1


class Trusted(NamedTuple):
    """A tested row. What a report of an earlier release does not say has a default."""

    report: int
    file: str
    relative: str | None
    name: str
    kind: str
    statistic: float
    ndof: int
    kurtosis: float
    correlation: float
    flow_sigma: float
    yield_ratio: float | None


def read_trusted(reports: Iterable[Any]) -> list[Trusted]:
    """Return the rows of JSON files and of `CheckReport` objects."""
    rows = []
    for number, report in enumerate(reports):
        is_path = isinstance(report, str | os.PathLike)
        if not (is_path or hasattr(report, "histograms")):
            raise HistgofError(
                f"noise must be 'jobs', or reports or their paths, not {type(report).__name__}."
            )
        name = repr(os.fspath(report)) if is_path else "that was given"
        try:
            data = (
                json.loads(Path(report).read_bytes()) if is_path else report.to_dict()
            )
            if data["format_version"] != _FORMAT_VERSION:
                raise ValueError(f"its format is {data['format_version']!r}")
            found = [x for row in data["histograms"] if (x := _trusted(number, row))]
        except OSError as error:
            raise HistgofError(
                f"Cannot read the noise report {name}: {error.strerror}. Give 'jobs', or "
                "the path of a JSON report."
            ) from None
        except (ValueError, LookupError, TypeError, AttributeError) as error:
            raise HistgofError(
                f"Cannot use the noise report {name} ({error!r}). Write it with --json."
            ) from error
        if not found:
            raise HistgofError(
                f"The noise report {name} has no tested row to learn from. Make it by "
                "comparing two runs with different seeds."
            )
        rows += found
    return rows


def _trusted(report: int, row: dict[str, Any]) -> Trusted | None:
    statistic, ndof = row["statistic"], row["ndof"]
    if (chi2 := row.get("parts", {}).get("chi2")) and ndof:
        statistic = tails.chi2_with_tail(math.log(chi2), ndof)
    # Samples with the same seeds, whose statistic is 0, show no noise.
    if not (is_positive(statistic) and is_positive(ndof)):
        return None
    return Trusted(
        report=report,
        file=Path(row["file"]).as_posix(),
        relative=row.get("relative"),
        name=str(row["name"]),
        kind=row.get("kind") or "histogram",
        statistic=float(statistic),
        ndof=ndof,
        kurtosis=float(row.get("kurtosis") or 3),
        correlation=float(row.get("correlation") or 0),
        flow_sigma=float(row.get("flow_sigma") or 0),
        yield_ratio=row["yield_ratio"] if is_positive(row["yield_ratio"]) else None,
    )
