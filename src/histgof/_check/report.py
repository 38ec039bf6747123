"""The report of a check."""

from __future__ import annotations

import collections
import json
import os
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from histgof._check.output import write_whole
from histgof._check.rows import STATUSES, Row
from histgof._result import GofResult

FORMAT_VERSION = 1


@dataclass(frozen=True, repr=False, eq=False)
class CheckReport:
    """The result of `check`.

    Attributes
    ----------
    histograms : tuple
        One row for each histogram of each file, the worst first. A row has the fields
        of the JSON report as attributes: `file`, `name`, `status`, `reason`, `pvalue`,
        `adjusted_pvalue` and more.
    files : tuple of str
        The files that were given.
    reference : str or None
        The reference file.
    alpha : float
        The level of the whole check.
    unreadable : dict
        From each file that could not be read to the reason.
    warnings : tuple of str
        Remarks on the run, such as identical files. They fail nothing.
    """

    histograms: tuple[Row, ...]
    files: tuple[str, ...]
    reference: str | None
    alpha: float
    unreadable: dict[str, str]
    warnings: tuple[str, ...]
    _results: tuple[tuple[Row, GofResult], ...]

    @property
    def counts(self) -> dict[str, int]:
        """How many histograms have each status."""
        counts = collections.Counter(row.status for row in self.histograms)
        return {status: counts[status] for status in STATUSES}

    @property
    def exit_code(self) -> int:
        """The command's exit code: 0 passed, 1 faults found, 2 unreadable or no test."""
        counts = self.counts
        if self.unreadable or not counts["pass"] + counts["fail"]:
            return 2
        return int(counts["fail"] + counts["missing"] + counts["error"] > 0)

    @property
    def passed(self) -> bool:
        """Whether all files were read, something was tested, and nothing is wrong."""
        return self.exit_code == 0

    def __bool__(self) -> bool:
        return self.passed

    def __eq__(self, other: object) -> bool:
        return isinstance(other, CheckReport) and self.to_dict() == other.to_dict()

    def __hash__(self) -> int:
        return hash(self.histograms)

    def to_dict(self) -> dict[str, Any]:
        """Return what the JSON report holds."""
        return self._header() | {"histograms": [x.to_dict() for x in self.histograms]}

    def write_json(self, path: str | os.PathLike[str]) -> None:
        """Write the report as strict JSON."""
        write_whole(path, self._json())

    def write_junit(self, path: str | os.PathLike[str]) -> None:
        """Write the report as JUnit XML."""
        from histgof._check.junit import as_junit

        write_whole(path, as_junit(self))

    def write_html(self, path: str | os.PathLike[str]) -> None:
        """Write the report as one self-contained page. Its plots need the extra ``plot``."""
        from histgof._check.page import as_page

        write_whole(path, [as_page(self)])

    def __repr__(self) -> str:
        from histgof._check.summary import as_text

        return as_text(self)

    def _repr_html_(self) -> str:
        from histgof._check.page import as_fragment

        return as_fragment(self)

    def _header(self) -> dict[str, Any]:
        return {
            "format_version": FORMAT_VERSION,
            "passed": self.passed,
            "alpha": self.alpha,
            "files": list(self.files),
            "reference": self.reference,
            "counts": self.counts,
            "unreadable": [
                {"file": k, "reason": v} for k, v in self.unreadable.items()
            ],
            "warnings": list(self.warnings),
        }

    def _json(self) -> Iterator[str]:
        """Yield one line for each row, so that the text is never whole in memory."""
        yield json.dumps(self._header(), indent=1).removesuffix("\n}")
        yield ',\n "histograms": ['
        for i, row in enumerate(self.histograms):
            yield f"{',' if i else ''}\n  {json.dumps(row.to_dict(), allow_nan=False)}"
        yield "\n ]\n}\n"
