"""Open a ROOT file, and find the histograms in it."""

from __future__ import annotations

import collections
import contextlib
import functools
import os
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

from histgof._errors import HistgofError
from histgof._sources import root

_DIRECTORIES = ("TDirectory", "TDirectoryFile")
_COLLECTIONS = ("TList", "THashList", "TObjArray", "THStack")


class UnreadableError(HistgofError):
    """A file, or a part of it, cannot be read."""


class Item(NamedTuple):
    """An object in a file. `size` is its length in bytes, or 0 if it is in memory."""

    name: str
    classname: str
    size: int
    load: Callable[[], Any]

    @property
    def is_histogram(self) -> bool:
        """Whether this is a histogram of any kind, testable or not."""
        name = self.classname
        return bool(root.CLASS_NAME.fullmatch(name)) or root.is_other_histogram(name)


@contextlib.contextmanager
def opened(path: str) -> Iterator[Any]:
    """Open a file or URL, and refuse it if it is cut short."""
    import uproot

    options: dict[str, Any] = {"object_cache": None, "array_cache": None}
    if os.path.isfile(path):
        options["handler"] = uproot.MemmapSource
    with _reading(repr(path)):
        # As a dict, so that a colon in the path is not taken for an object's name.
        directory = uproot.open({path: None}, **options)
    with directory:
        with _reading(repr(path)):
            length, end = directory.file.source.num_bytes, directory.file.fEND
        if length < end:
            raise UnreadableError(
                f"Cannot read {path!r}: it is truncated, with {length} of {end} bytes. "
                "Copy or produce it again."
            )
        yield directory


def walk(
    directory: Any, enter: Callable[[Item], bool] = lambda _: True, prefix: str = ""
) -> Iterator[Item]:
    """Yield the newest cycle of each object, named by its path.

    A collection has to be read whole. It is yielded itself, unless `enter` accepts it.
    """
    newest: dict[str, Any] = {}
    with _reading(f"the directory {prefix or '/'!r}"):
        # Not through key(name), which cannot find a name with a slash in it.
        for key in directory._keys:
            other = newest.get(key.fName)
            if other is None or abs(key.fCycle) > abs(other.fCycle):
                newest[key.fName] = key
    for name, key in newest.items():
        load = functools.partial(_load, key, prefix + name)
        item = Item(prefix + name, key.fClassName, key.fObjlen, load)
        if item.classname in _DIRECTORIES:
            yield from walk(load(), enter, f"{item.name}/")
        elif item.classname in _COLLECTIONS and enter(item):
            yield from _members(item)
        else:
            yield item


def _members(collection: Item) -> Iterator[Item]:
    if collection.classname not in _COLLECTIONS:
        yield collection
        return
    try:
        members = collection.load()
    except UnreadableError:
        yield collection
        return
    if collection.classname == "THStack":
        members = members.member("fHists") or ()
    seen: collections.Counter[str] = collections.Counter()
    for index, member in enumerate(members):
        if not hasattr(member, "all_members"):
            continue
        name = str(member.all_members.get("fName") or index)
        seen[name] += 1
        suffix = f"#{seen[name]}" if seen[name] > 1 else ""
        load = functools.partial(lambda x: x, member)
        item = Item(f"{collection.name}/{name}{suffix}", member.classname, 0, load)
        yield from _members(item)


def is_collection(item: Item) -> bool:
    """Tell whether this is a collection that `walk` did not or could not look into."""
    return item.classname in _COLLECTIONS


def _load(key: Any, name: str) -> Any:
    with _reading(repr(name)):
        return key.get()


@contextlib.contextmanager
def _reading(what: str) -> Iterator[None]:
    """Catch what uproot raises on damaged data, which can be any exception."""
    try:
        yield
    except FileNotFoundError as error:
        message = f"Cannot read {what}: there is no such file. Check the path."
        raise UnreadableError(message) from error
    except Exception as error:
        detail = " ".join(str(error).split())[:160] or type(error).__name__
        raise UnreadableError(
            f"Cannot read {what} ({detail}). Check that it is a complete ROOT file."
        ) from error
