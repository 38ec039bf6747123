"""The exceptions and warnings that histgof raises."""

from __future__ import annotations

import difflib
from collections.abc import Iterable


class HistgofError(ValueError):
    """The input cannot be tested. The message names the cause and the remedy."""

    __module__ = "histgof"


class HistgofWarning(UserWarning):
    """The test ran, but there is something its p-value does not tell."""

    __module__ = "histgof"


class UntestableError(HistgofError):
    """The input is sound, but by its nature there is no test for it.

    A file check skips these, where any other refusal counts against the file.
    """


class ThinError(UntestableError):
    """There are too few entries for a test, as may happen by chance."""


class EmptyError(ThinError):
    """A histogram has no content in the tested bins."""


def suggestion(word: str, choices: Iterable[str]) -> str:
    """Return a sentence that offers the choices nearest to a mistyped word."""
    choices = list(choices)
    nearest = [x for x in choices if word and x.endswith(f"/{word}")]
    nearest += difflib.get_close_matches(word, choices, n=3, cutoff=0.5)
    if nearest := list(dict.fromkeys(nearest))[:3]:
        return f"Did you mean {' or '.join(map(repr, nearest))}?"
    if not choices:
        return "There is nothing to choose from."
    more = ", ..." if len(choices) > 8 else ""
    return f"Choose from {', '.join(map(repr, choices[:8]))}{more}."
