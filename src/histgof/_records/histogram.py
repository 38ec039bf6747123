"""The record of a histogram of events."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import ClassVar

from histgof._records.axis import Axis
from histgof._typing import Floats


@dataclass(frozen=True, slots=True)
class Histogram:
    """Sums of weights and of their squares, in double precision, flow bins included.

    The arrays may be views of the user's data: never write to them. `sumw2` is None if
    the source has not kept it. The contents may then still be plain counts, unless the
    source knows it `was_weighted`; `remedy` says how to keep it next time.

    `ceiling` is the content at which the storage stops counting. `entries` is ROOT's
    fEntries. `doubt` is a warning that the contents may not be plain counts.
    """

    kind: ClassVar[str] = "histogram"

    axes: tuple[Axis, ...]
    sumw: Floats
    sumw2: Floats | None
    remedy: str = ""
    was_weighted: bool = False
    single_precision: bool = False
    ceiling: float = math.inf
    entries: float | None = None
    doubt: str = ""
    title: str = ""

    @property
    def variances(self) -> Floats:
        """`sumw2`, or where it was not kept, the contents taken as plain counts."""
        return self.sumw if self.sumw2 is None else self.sumw2

    @property
    def arrays(self) -> dict[str, Floats]:
        """All its numbers, by what they mean."""
        return {"contents": self.sumw, "errors": self.variances}
