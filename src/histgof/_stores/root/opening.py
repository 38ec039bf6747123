"""Open a file or a URL."""

from __future__ import annotations

import contextlib
import os
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

from histgof._errors import HistgofError, UnreadableError

# Seconds for which a server may stay silent.
TIMEOUT = 20.0
_LONGEST_DETAIL = 160
_HEADER = 100
# Small records follow each other, so one fetch of this many bytes serves dozens.
_BLOCK = 2**16
# What fsspec needs for a protocol, beyond what histgof installs.
_PACKAGES = {"root": "fsspec-xrootd xrootd", "s3": "s3fs"}


@dataclass
class RootFile:
    """An open `uproot.ReadOnlyFile`, and its length in bytes.

    `records` holds the keys that a search through the whole file has found, by their
    directory. It `was_not_closed` if any of them had to be used.
    """

    uproot: Any
    size: int
    records: dict[int, list[Any]] | None = field(default=None, repr=False)
    was_not_closed: bool = False
    _block: tuple[int, bytes] = field(default=(0, b""), repr=False)

    def read(self, start: int, length: int) -> bytes:
        """Return bytes, which are fewer at the end of the file."""
        stop = min(start + length, self.size)
        if not 0 <= start < stop:
            return b""
        first, block = self._block
        if not first <= start < stop <= first + len(block):
            first, last = start, min(max(stop, start + _BLOCK), self.size)
            chunk = self.uproot.chunk(first, last)
            block = bytes(chunk.raw_data[first - chunk.start : last - chunk.start])
            if length <= _BLOCK:
                self._block = first, block
        return block[start - first : stop - first]


@contextlib.contextmanager
def opened(location: str, path: str) -> Iterator[RootFile]:
    """Open a file or URL, which the user calls `path`. Refuse it if it is cut short."""
    with contextlib.ExitStack() as stack:
        with reading(repr(path)):
            file = _open(location, path, stack)
        if file.size < file.uproot.fEND:
            raise UnreadableError(
                f"Cannot read {path!r}: it is truncated, with {file.size} of "
                f"{file.uproot.fEND} bytes. Copy or produce it again."
            )
        yield file


def _open(location: str, path: str, stack: contextlib.ExitStack) -> RootFile:
    import uproot

    def enter(source: Any, **options: Any) -> Any:
        return stack.enter_context(
            uproot.ReadOnlyFile(source, object_cache=None, array_cache=None, **options)
        )

    if os.path.isdir(location):
        raise UnreadableError(
            f"Cannot read {path!r}: it is a folder, with no ROOT file to read."
        )
    protocol = location.partition("://")[0].lower()
    if os.path.isfile(location):
        # By default uproot asks for more than a job that was killed early has written.
        file = enter(location, handler=uproot.MemmapSource, begin_chunk_size=_HEADER)
    elif protocol in ("http", "https"):
        from histgof._stores.remote import open_url

        stream, size = stack.enter_context(open_url(location, TIMEOUT))
        return RootFile(enter(stream, use_threads=False), size)
    else:
        try:
            file = enter(location, timeout=TIMEOUT)
        except (ImportError, ValueError) as error:
            if not (
                isinstance(error, ImportError) or "Protocol not known" in str(error)
            ):
                raise
            packages = _PACKAGES.get(protocol)
            remedy = f"pip install {packages}" if packages else error
            raise UnreadableError(
                f"Cannot read {path!r}: its protocol needs another package ({remedy})."
            ) from error
    return RootFile(file, file.source.num_bytes)


@contextlib.contextmanager
def reading(what: str) -> Iterator[None]:
    """Catch what uproot raises on damaged data, which can be any exception."""
    try:
        yield
    except (HistgofError, MemoryError):
        raise
    except FileNotFoundError as error:
        message = f"Cannot read {what}: there is no such file. Check the path."
        raise UnreadableError(message) from error
    except ConnectionError as error:
        message = f"Cannot read {what}: {error}. Check the address and the server."
        raise UnreadableError(message) from error
    except Exception as error:
        detail = " ".join(str(error).split())[:_LONGEST_DETAIL] or type(error).__name__
        raise UnreadableError(
            f"Cannot read {what} ({detail}). Check that it is a complete ROOT file."
        ) from error
