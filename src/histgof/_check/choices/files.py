"""The files of a run."""

from __future__ import annotations

import glob
import os
from collections.abc import Iterable
from typing import Any, NamedTuple, TypeAlias

from histgof._errors import HistgofError

PathLike: TypeAlias = str | os.PathLike[str]


class Source(NamedTuple):
    """A file as the user named it, and as a worker finds it."""

    path: str
    location: str

    def is_same(self, other: Source) -> bool:
        """Tell whether two paths lead to one file."""
        try:
            return os.path.samefile(self.location, other.location)
        except (OSError, ValueError):
            return self.location == other.location


def source(file: Any) -> Source:
    """Return the source for a path or a URL."""
    if not isinstance(file, str | os.PathLike):
        raise HistgofError(
            f"A file must be given by its path, not as {type(file).__name__}."
        )
    path = str(os.fspath(file))
    # A cluster's workers have a working directory of their own.
    return Source(path, os.path.abspath(path) if os.path.exists(path) else path)


def sources(files: PathLike | Iterable[PathLike]) -> list[Source]:
    """Return the files, and expand the globs that no shell has."""
    is_one = isinstance(files, str) or not isinstance(files, Iterable)
    found = []
    for given in map(source, [files] if is_one else files):  # type: ignore[arg-type]
        is_literal = "://" in given.path or os.path.exists(given.path)
        matching = [] if is_literal else sorted(glob.glob(given.path))
        found += list(map(source, matching)) or [given]
    if not found:
        raise HistgofError("There are no files to check. Give at least one path.")
    return found
