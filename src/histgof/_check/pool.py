"""The sum of a production's files, from which each file can be taken out again."""

from __future__ import annotations

import collections
from dataclasses import dataclass, field

import numpy as np

from histgof._check.baseline import Counterpart
from histgof._check.rows import Problem
from histgof._check.rules import Rules
from histgof._check.scan import Scan
from histgof._errors import HistgofError
from histgof._options import Options
from histgof._sources.binning import Common, common_binning, rebin
from histgof._sources.record import Axis, Histogram, shape_of
from histgof._sources.select import Contents, bin_volumes, select, tested_axes
from histgof._typing import Floats


def sound_contents(h: Histogram, options: Options) -> Contents:
    """Return a histogram's tested bins, or refuse it as `gof` would."""
    axes = tested_axes(h, flow=options.flow)
    mask = options.mask_for(shape_of(axes))
    return select(h, axes, mask, density=options.density, unweighted=options.unweighted)


@dataclass(slots=True)
class _Sum:
    """W and V of the files that agree on a histogram's binning.

    `low` holds what rounding took from `high`. Without it, a file with huge weights
    would wipe out the others' digits. Bit i of `members` stands for file i.
    """

    axes: tuple[Axis, ...]
    high: Floats
    low: Floats
    members: int = 0

    def matching(self, contents: Contents) -> Common | None:
        """Return the common binning, unless more than the categories differ."""
        try:
            common = common_binning(self.axes, contents.axes)
        except HistgofError:
            return None
        axes = zip(self.axes, contents.axes, common.axes, strict=True)
        fits = all(a.size == b.size or both.kind == "category" for a, b, both in axes)
        return common if fits else None

    def plus(
        self, contents: Contents, common: Common, sign: int
    ) -> tuple[Floats, Floats]:
        """Add or subtract, by Knuth's error-free sum."""
        high, low = self.high, self.low
        if common.first is not None:
            high, low = (
                np.array([rebin(x, common.first, common.axes) for x in part])
                for part in (high, low)
            )
        term = sign * np.array(
            [rebin(x, common.second, common.axes) for x in contents[1:3]]
        )
        total = high + term
        taken = total - high
        return total, low + (high - (total - taken)) + (term - taken)


@dataclass
class Pool:
    """The baseline that compares each file with the mean of the others.

    `original` maps each file to the first one that is identical to it, and only that
    one is added. `banned` holds, as bits, the files that are left out for a name.
    """

    sums: dict[str, list[_Sum]] = field(default_factory=dict)
    original: dict[int, int] = field(default_factory=dict)
    banned: dict[str, int] = field(default_factory=dict)
    seen: collections.Counter[str] = field(default_factory=collections.Counter)

    @property
    def required(self) -> list[str]:
        """The names that at least half of the files have."""
        return [name for name, n in self.seen.items() if 2 * n >= len(self.original)]

    def add(self, file: int, scan: Scan, rules: Rules) -> None:
        """Add a file's sound histograms."""
        for name, h in scan.found.items():
            if isinstance(h, Problem) or self.banned.get(name, 0) >> file & 1:
                continue
            try:
                contents = sound_contents(h, rules.setup(name).options)
            except HistgofError:
                continue
            sums = self.sums.setdefault(name, [])
            for total in sums:
                if common := total.matching(contents):
                    total.high, total.low = total.plus(contents, common, 1)
                    total.axes = common.axes
                    total.members |= 1 << file
                    break
            else:
                high = np.array(contents[1:3])
                sums.append(_Sum(contents.axes, high, np.zeros(high.shape), 1 << file))

    def members(self, name: str) -> int:
        """Return, as bits, the files in the largest sum for a name."""
        return max(
            (x.members for x in self.sums.get(name, ())), key=int.bit_count, default=0
        )

    def counterpart(
        self, file: int, name: str, h: Histogram | Problem, options: Options
    ) -> Counterpart | Problem:
        """Return the mean of the other files, in the binning that most of them have."""
        bit = 1 << self.original[file]
        sums = self.sums.get(name, [])
        contents = None if isinstance(h, Problem) else sound_contents(h, options)
        total = max(
            sums,
            key=lambda x: ((x.members & ~bit).bit_count(), x.members & bit),
            default=None,
        )
        is_alone = total is None or total.members == bit
        # A file that has only its twin to go by agrees with it.
        twins = (
            x for x, first in self.original.items() if first == self.original[file]
        )
        if total is None or (is_alone and len(list(twins)) == 1):
            if isinstance(h, Problem):
                return h
            return Problem("skipped", "No other file has it in a state to be tested.")
        axes, high, low = total.axes, total.high, total.low
        files = total.members.bit_count()
        if total.members & bit and contents and not is_alone:
            common = common_binning(axes, contents.axes)
            high, low = total.plus(contents, common, -1)
            axes, files = common.axes, files - 1
        sumw, sumw2 = high + low
        unit = files * (bin_volumes(axes, None) if options.density else 1.0)
        mean = Histogram(axes, sumw / unit, sumw2 / unit**2)
        return Counterpart(mean, "the other files", files)
