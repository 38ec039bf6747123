"""Files of histograms. A format is a module with a `Store`, listed in `_FORMATS`."""

from __future__ import annotations

import re
from collections.abc import Callable
from contextlib import AbstractContextManager

from histgof._errors import HistgofError, suggestion
from histgof._records import Record
from histgof._secrets import redacted
from histgof._stores import root
from histgof._stores.store import Store

# By the ending of a file's name. One with any other is taken for a ROOT file.
_FORMATS: dict[str, Callable[[str, str, str], AbstractContextManager[Store]]] = {
    ".root": root.opened,
}
SUFFIXES = tuple(_FORMATS)
_INSIDE = re.compile(rf"(.+?(?:{'|'.join(map(re.escape, SUFFIXES))})):(.*)", re.DOTALL)
# The last colon that is no drive's, and lies beyond a URL's login and port.
_LAST_COLON = re.compile(
    r"((?>\w+://(?:[^/]*:(?!\d+/).*@)?[^/]*|..).*):(?!//|\\)([^:]*)", re.DOTALL
)


def opened(
    location: str, *, path: str | None = None, inside: str = ""
) -> AbstractContextManager[Store]:
    """Open a file or a URL, which the user calls `path`. Names count from `inside`."""
    name = location.partition("?")[0] if "://" in location else location
    suffix = next((x for x in SUFFIXES if name.endswith(x)), ".root")
    return _FORMATS[suffix](location, redacted(path or location), inside)


def split(text: str) -> tuple[str, str] | None:
    """Return the two parts of "file.root:dir/name"."""
    return (x[1], x[2].strip("/")) if (x := _INSIDE.fullmatch(text)) else None


def find(text: str) -> Record | list[Record]:
    """Read the object or the stack at "file.root:dir/name"."""
    match = _INSIDE.fullmatch(text) or _LAST_COLON.fullmatch(text)
    path, name = (match[1], match[2].strip("/")) if match else (text, "")
    with opened(path) as store:
        if (found := store.find(name)) is not None:
            return found
        objects = store.objects(lambda name, is_container: True, with_numbers=False)
        names = [x.name for x in objects if x.kind]
    if not name:
        raise HistgofError(
            f"{text!r} names no histogram: write 'file.root:dir/name'. "
            + suggestion("", names)
        )
    raise HistgofError(
        f"There is no histogram {name!r} in {path!r}. {suggestion(name, names)}"
    )
