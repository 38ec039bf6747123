"""Learn each object's noise from comparisons that the user trusts."""

from __future__ import annotations

import collections
import math
import statistics
from collections.abc import Iterable, Sequence

import numpy as np

from histgof._check.compare.comparer import KnownNoise
from histgof._check.compare.comparison import Comparison
from histgof._check.configuration.trusted import Trusted
from histgof._check.noise.evidence import Learned
from histgof._deviations import YIELD
from histgof._messages import Message
from histgof._stats.noise import Scatter, from_comparisons

# One comparison gives a yield a single degree of freedom. The other histograms of its
# file, whose typical scatter is the least that is assumed, count for this many more.
_FREEDOM_OF_YIELDS = 5
# Trusted samples whose yields differ by more than this were not of one size.
_OTHER_SIZE = 0.25
# So many objects show what noise is typical.
_MANY_OBJECTS = 10
# The median of a chi-square with one degree of freedom.
_CHI2_MEDIAN = 0.455


class ReportNoise:
    """The trusted rows by name. `relatives` are the paths in the folders that are checked."""

    lacking = Message(
        "noise-unknown",
        "The noise report lacks it, so it was tested with its nominal errors.",
    )

    def __init__(self, rows: Sequence[Trusted], relatives: Iterable[str]) -> None:
        self.rows: dict[str, list[Trusted]] = collections.defaultdict(list)
        ratios = collections.defaultdict(list)
        for row in rows:
            self.rows[row.name].append(row)
            if row.yield_ratio:
                ratios[row.report, row.file].append(math.log(row.yield_ratio))
        # A report on single files does not know where the folders start.
        longest = sorted(relatives, key=len, reverse=True)
        self._relative = {
            file: next((x for x in longest if f"/{file}".endswith(f"/{x}")), None)
            for file in {row.file for row in rows if row.relative is None}
        }
        factors = [max(x.statistic / x.ndof, 1) for x in rows]
        self._typical = (
            statistics.geometric_mean(factors)
            if len(self.rows) >= _MANY_OBJECTS
            else None
        )
        self._yields = {}
        for file, logs in ratios.items():
            usual = float(np.median(logs))
            usual *= abs(usual) > _OTHER_SIZE
            self._yields[file] = (
                usual,
                float(np.median((np.array(logs) - usual) ** 2)) / _CHI2_MEDIAN,
            )
        means = {
            k: sum(y.statistic for y in x) / sum(y.ndof for y in x)
            for k, x in self.rows.items()
        }
        self.known = KnownNoise(frozenset(means), means)

    def of(self, file: int, row: Comparison) -> Learned | None:
        """Return the noise of the object with that name, and that path between folders."""
        rows = [x for x in self.rows.get(row.name, ()) if x.kind == row.kind]
        if row.relative is not None:
            rows = [
                x
                for x in rows
                if (x.relative or self._relative[x.file]) == row.relative
            ]
        else:
            path = f"/{row.file}".replace("\\", "/")
            rows = [
                x for x in rows if x.relative and path.endswith(f"/{x.relative}")
            ] or rows
        if not rows:
            return None
        found, ndofs, kurtosis, correlation, flow = np.array(
            [
                (x.statistic, x.ndof, x.kurtosis, x.correlation, x.flow_sigma**2)
                for x in rows
            ]
        ).T
        shape = from_comparisons(
            found, ndofs, float(kurtosis.mean()), float(correlation.mean())
        )
        if self._typical is not None:
            shape = shape.moderated(self._typical)
        deviations = {
            deviation.key: Scatter(float(flow.mean()), 1, 1, math.inf)
            for deviation in row.deviations
        }
        for deviation in row.deviations:
            if deviation.key == YIELD:
                factor = max(
                    self._yield_variance(rows) / deviation.error**2, shape.factor
                )
                deviations[YIELD] = Scatter(
                    factor, 1, 1, len(rows) + _FREEDOM_OF_YIELDS
                )
        return Learned(shape, deviations)

    def _yield_variance(self, rows: list[Trusted]) -> float:
        terms = [
            ((math.log(x.yield_ratio) - usual) ** 2, typical)
            for x in rows
            if x.yield_ratio
            for usual, typical in [self._yields[x.report, x.file]]
        ]
        return float(np.mean(terms, axis=0).max()) if terms else 0.0
