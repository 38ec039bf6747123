"""Read the histograms of one file."""

from __future__ import annotations

import hashlib
from collections.abc import Collection
from typing import NamedTuple

from histgof._check.rows import Problem
from histgof._check.rules import Rules, matches
from histgof._errors import HistgofError
from histgof._sources import root, rootfile, uproot_object
from histgof._sources.record import Histogram

# A bin takes at most its content, its Sumw2 and an edge, each in double precision.
_BYTES_PER_BIN = 24
_BYTES_BESIDES = 2**16


class FileInfo(NamedTuple):
    """What is remembered of a file.

    `digest` is the same for files whose histograms are, and empty if these are all
    empty. `matched` holds the user's globs that fit a histogram in it.
    """

    path: str
    unreadable: str = ""
    digest: str = ""
    matched: frozenset[str] = frozenset()


class Scan(NamedTuple):
    """A file's histograms by name, or what is wrong with them."""

    info: FileInfo
    found: dict[str, Histogram | Problem]


def scan(path: str, rules: Rules, names: Collection[str] | None = None) -> Scan:
    """Read the histograms that the rules select, or just those among `names`."""

    def enter(collection: rootfile.Item) -> bool:
        inside = f"{collection.name}/"
        needed = names is None or any(name.startswith(inside) for name in names)
        return needed and not rules.ignores(collection.name)

    found, unmatched = {}, set(rules.patterns)
    try:
        with rootfile.opened(path) as directory:
            for item in rootfile.walk(directory, enter):
                if item.is_histogram or rootfile.is_collection(item):
                    unmatched = {x for x in unmatched if not matches(item.name, x)}
                    if rules.selects(item.name) and (
                        names is None or item.name in names
                    ):
                        found[item.name] = _read(item, rules.max_bins)
    except rootfile.UnreadableError as error:
        return Scan(FileInfo(path, str(error)), {})
    matched = frozenset(rules.patterns) - unmatched
    return Scan(FileInfo(path, "", _digest(found), matched), found)


def _read(item: rootfile.Item, max_bins: int) -> Histogram | Problem:
    if root.is_other_histogram(item.classname):
        return Problem.of(root.refusal(item.classname))
    # The key tells the size, so that a giant is refused before it is unpacked.
    if not item.is_histogram or item.size <= _BYTES_PER_BIN * max_bins + _BYTES_BESIDES:
        try:
            h = uproot_object.read(item.load())
        except HistgofError as error:
            return Problem.of(error)
        except (LookupError, TypeError, ValueError, StopIteration) as error:
            return Problem(
                "error", f"Its members are not those of a {item.classname}: {error!r}."
            )
        if h.sumw.size <= max_bins:
            return h
    return Problem(
        "error",
        f"It is too large, with more than {max_bins:,} bins, flow included. Raise the "
        "limit with --max-bins (max_bins=), or leave it out with --ignore.",
    )


def _digest(found: dict[str, Histogram | Problem]) -> str:
    digest, filled = hashlib.sha256(), False
    for name in sorted(found):
        if isinstance(h := found[name], Histogram):
            digest.update(name.encode(errors="replace") + h.sumw.tobytes())
            filled = filled or bool(h.sumw.any())
    return digest.hexdigest() if filled else ""
