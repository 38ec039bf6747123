"""The productions of the study."""

from __future__ import annotations

import itertools
from dataclasses import replace
from typing import Any

import numpy as np
from scipy.special import ndtr

from study.toys import Case, Density, Noise

# The false-alarm rates that the default test must keep to, at each nominal level.
BANDS = {0.05: (0.035, 0.065), 0.01: (0.005, 0.017)}


def peaks(u: Any) -> Any:
    """Return the density of the CHIWEI paper, for x = 4 + 12 u."""
    return 2 / ((12 * u - 6) ** 2 + 1) + 1 / ((12 * u - 10) ** 2 + 1)


def shifted_peaks(u: Any) -> Any:
    """Return the density g that the paper draws its weighted events from."""
    return 2 / ((12 * u - 5) ** 2 + 1) + 2 / ((12 * u - 11) ** 2 + 1)


def falling(u: Any) -> Any:
    """Return exp(-x), for x = 10 u."""
    return np.exp(-10 * u)


def flat(*u: Any) -> Any:
    """Return a constant."""
    return np.ones_like(u[0])


def gaussian(*u: Any) -> Any:
    """Return a Gaussian out to 4 sigma, correlated in its first two coordinates."""
    x = 8 * np.array(u) - 4
    return np.exp(-(x**2).sum(axis=0) / 2 + (0.4 * x[0] * x[1] if len(x) > 1 else 0))


def power_law(u: Any) -> Any:
    """Return a spectrum that falls over six decades."""
    return (1 + 15 * u) ** -5.0


def zipf(u: Any) -> Any:
    """Return shares of categories that fall like 1/rank^2, in a scrambled order."""
    return (1.0 + 7 * np.arange(len(u)) % len(u)) ** -2


def slices(*cuts: float) -> tuple[Density, ...]:
    """Return slices in a generator's variable, which the observable follows roughly."""
    edges = [-9, *cuts, 9]
    return tuple(
        lambda u, a=a, b=b: ndtr((u - a) / 0.03) - ndtr((u - b) / 0.03)
        for a, b in itertools.pairwise(edges)
    )


_SHAPES = {
    "peaks": peaks,
    "falling": falling,
    "flat": flat,
    "Gaussian": gaussian,
    "power law": power_law,
    "Zipf": zipf,
}
_WEIGHTS: dict[str, dict[str, Any]] = {
    "unit": {},
    "p/g": {"proposal": shifted_peaks},
    "drawn flat": {"proposal": flat},
    "drawn flat × σ 0.5": {"proposal": flat, "noise": Noise(0.5)},
    "drawn from exp(−1.3 x)": {"proposal": lambda u: np.exp(-13 * u)},
    "tail prescaled by 20": {
        "proposal": lambda u: falling(u) * np.where(u > 0.4, 0.05, 1)
    },
    "σ 0.5": {"noise": Noise(0.5)},
    "σ 1": {"noise": Noise(1.0)},
    "σ 1.5": {"noise": Noise(1.5)},
    **{f"{x} % negative": {"noise": Noise(negative=x / 100)} for x in (10, 20, 25, 40)},
    "20 % negative × σ 0.5": {"noise": Noise(0.5, 0.2)},
    "0.5 % are 30 times larger": {"noise": Noise(rare=0.005)},
    "3 stitched slices": {"slices": slices(0.2, 0.5)},
    "4 stitched slices × σ 0.5": {"slices": slices(0.1, 0.3, 0.6), "noise": Noise(0.5)},
}


def case(
    shape: str, weights: str, bins: Any, events: int, note: str = "", **more: Any
) -> Case:
    """Put a case together from a named shape and named weights."""
    bins = tuple(np.atleast_1d(bins).tolist())
    size = " × ".join(map(str, bins))
    name = f"{shape}, {weights}{note and ', '}{note} | {size} | {events:,}"
    return Case(name, _SHAPES[shape], bins, events, **_WEIGHTS[weights], **more)


def _varied(base: Case, note: str, **changes: Any) -> Case:
    return replace(base, name=base.name.replace(" |", f", {note} |", 1), **changes)


def _against(base: Case, size: float, note: str = "", **changes: Any) -> Case:
    return _varied(base, f"{note}reference {size:g}×", reference=size, **changes)


def _chiwei(base: Case, mode: int) -> Case:
    options = {"n": base.events, "normalized": mode == 1}
    return _varied(base, f"MODE {mode}", options=options)


BASIC = [
    case("peaks", "unit", 5, 1000),
    case("peaks", "unit", 20, 200),
    case("peaks", "p/g", 5, 1000),
    case("peaks", "p/g", 20, 1000),
    case("peaks", "p/g", 20, 200),
    case("peaks", "p/g", 100, 10000),
    case("peaks", "drawn flat", 20, 1000),
    case("peaks", "σ 0.5", 20, 1000),
    case("peaks", "σ 1", 20, 1000),
    case("peaks", "σ 1", 50, 20000),
    case("peaks", "σ 1.5", 20, 10000),
    case("peaks", "10 % negative", 20, 1000),
    case("peaks", "25 % negative", 20, 2000),
    case("peaks", "25 % negative", 50, 20000),
    case("peaks", "40 % negative", 20, 10000),
    case("peaks", "20 % negative × σ 0.5", 50, 5000),
    case("falling", "unit", 50, 2000),
    case("falling", "σ 0.5", 50, 2000),
    case("falling", "σ 1", 50, 10000),
    case("falling", "20 % negative", 50, 5000),
    case("falling", "drawn flat", 50, 2000),
    case("falling", "drawn from exp(−1.3 x)", 50, 10000),
]
_SPREAD, _NEGATIVE = BASIC[17], BASIC[19]
_TOTAL: dict[str, Any] = {"options": {"total": "model"}, "poisson": True}
_PLANE = case("Gaussian", "σ 0.5", (20, 20), 5000)
_CATEGORIES = case("Zipf", "σ 0.5", 30, 3000, "categories", categories=True)

FURTHER = [
    case("Gaussian", "unit", (50, 50), 3000),
    _PLANE,
    case("Gaussian", "20 % negative", (20, 20), 10000),
    case("Gaussian", "drawn flat", (15, 15), 5000),
    case("Gaussian", "20 % negative × σ 0.5", (10, 10, 10), 10000),
    case("Zipf", "unit", 30, 1000, "categories", categories=True),
    _CATEGORIES,
    case("falling", "3 stitched slices", 50, 6000),
    case("power law", "4 stitched slices × σ 0.5", 60, 20000),
    case("power law", "drawn flat × σ 0.5", 40, 10000),
    case("Gaussian", "drawn flat", 100, 300),
    case("falling", "tail prescaled by 20", 50, 20000),
    case("flat", "σ 0.5", 1000, 20000),
    case("flat", "unit", 50, 10**6),
    *(_varied(BASIC[i], "Poisson n", poisson=True) for i in (3, 17, 19)),
    *(_varied(BASIC[i], "total", **_TOTAL) for i in (1, 3, 17, 18, 19)),
    _varied(BASIC[16], "1 fitted", fitted=1),
    _varied(_SPREAD, "1 fitted", fitted=1),
    case("Gaussian", "20 % negative", 40, 10000, "2 fitted", fitted=2),
]

REFERENCES = [
    *(_against(base, 1) for base in BASIC),
    *(_against(BASIC[i], size) for i in (16, 17, 18, 19) for size in (0.2, 10)),
    _against(_SPREAD, 3, "unweighted ", unweighted_reference=True),
    _against(_NEGATIVE, 0.5, "unweighted ", unweighted_reference=True),
    _against(BASIC[20], 2, "unweighted ", unweighted_reference=True),
    _against(BASIC[3], 1, "unweighted ", unweighted_reference=True),
    _against(case("Gaussian", "drawn flat", (15, 15), 5000), 1),
    _against(_SPREAD, 2, "total, ", **_TOTAL),
    _against(case("power law", "20 % negative × σ 0.5", 200, 10000), 3),
    _against(_PLANE, 2),
    _against(_CATEGORIES, 1),
    _against(case("flat", "unit", 20, 10**6), 1),
]

CHIWEI = [
    _chiwei(BASIC[i], mode)
    for mode in (1, 2)
    for i in (2, 3, 6, 7, 8, 12, 16, 18, 19, 21)
]

# Chosen to find where the method ends.
EXTREME = [
    case("peaks", "σ 1", 5, 300),
    case("peaks", "σ 1.5", 5, 3000),
    case("peaks", "0.5 % are 30 times larger", 20, 5000),
    case("peaks", "25 % negative", 20, 300),
    case("peaks", "40 % negative", 20, 2000),
    case("peaks", "unit", 20, 15),
]

TAILS = [BASIC[3], BASIC[16], _SPREAD, _NEGATIVE, _against(_SPREAD, 1)]

BY_NAME = {x.name: x for x in BASIC + FURTHER + REFERENCES + CHIWEI + EXTREME}
