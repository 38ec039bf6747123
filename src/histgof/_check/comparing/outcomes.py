"""The one place that says what becomes of an object that got no p-value, in every mode."""

from __future__ import annotations

import math

from histgof._check.comparing.sides import Side
from histgof._check.reading.found import Problem
from histgof._check.rows import Status

# A file that should have this many effective entries does not lack them by chance. Even
# with weights of both signs, their sum is 6 sigma above zero.
_BEYOND_CHANCE = 36
NO_MODEL = Problem("absent", "It has no model. Give it one, or a reference.")
ABSENT = Problem("absent", "It is in the reference or the other files, but not here.")


def decide(
    own: Side, other: Side, size_ratio: float = 1.0, pair: Problem | None = None
) -> tuple[Status, str]:
    """Return the status and its reason.

    `size_ratio` is the size of the file over that of the other side. `pair` is what went
    wrong when the two were compared, if it came to that.
    """
    mine, theirs = (x.problem.reason if x.problem else "" for x in (own, other))
    if own.cause == "absent":
        return "missing", mine
    if own.cause == "damaged":
        return "error", mine
    if other.cause == "absent":  # nobody asked for a test of it
        return "skipped", mine if own.cause == "untestable" else theirs
    if own.cause == "faulty":
        return "error", mine
    if other.cause in ("faulty", "damaged"):
        return "error", f"In {other.label}: {theirs}"
    if pair and pair.cause == "faulty":
        return "error", pair.reason

    if own.problem and not other.problem and _is_no_chance(own, other, size_ratio):
        return "error", f"It can be tested in {other.label}, but not here. {mine}"
    if (
        not own.problem
        and other.cause not in ("sound", "unusable")
        and _is_no_chance(other, own, 1 / size_ratio)
    ):
        return "error", f"It can be tested here, but not in {other.label}. {theirs}"
    if own.cause == other.cause == "empty":
        return "skipped", "Both sides are empty."
    return "skipped", pair.reason if pair else mine or theirs


def _is_no_chance(lacking: Side, sound: Side, size_ratio: float) -> bool:
    """Tell whether a side should have been testable, given the one that is."""
    if lacking.cause == "empty":
        return sound.entries * math.log1p(size_ratio) > _BEYOND_CHANCE
    if lacking.cause == "thin":
        return sound.strength * size_ratio / (1 + size_ratio) > _BEYOND_CHANCE
    return True
