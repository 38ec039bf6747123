"""Get at the bytes of a file or a URL, whatever its format."""

from __future__ import annotations

import contextlib
import os
from collections.abc import Iterator
from typing import IO

from histgof._errors import HistgofError, UnreadableError

# Seconds for which a server may stay silent.
TIMEOUT = 20.0
_LONGEST_DETAIL = 160
# What fsspec needs for a protocol, beyond what histgof installs.
_PACKAGES = {"root": "fsspec-xrootd xrootd", "s3": "s3fs"}


@contextlib.contextmanager
def opened(location: str, path: str) -> Iterator[IO[bytes]]:
    """Yield a stream that can seek, for what the user calls `path`."""
    with contextlib.ExitStack() as stack:
        with reading(repr(path)):
            stream = stack.enter_context(_open(location, path))
        yield stream


def _open(location: str, path: str) -> contextlib.AbstractContextManager[IO[bytes]]:
    if os.path.isdir(location):
        raise UnreadableError(
            f"Cannot read {path!r}: it is a folder, with no ROOT file to read."
        )
    if os.path.isfile(location):
        return open(location, "rb")
    protocol = location.partition("://")[0].lower()
    if protocol in ("http", "https"):
        from histgof._stores.remote import open_url

        return open_url(location, TIMEOUT)
    import fsspec

    try:
        system, inside = fsspec.core.url_to_fs(location)
    except (ImportError, ValueError) as error:
        if not (isinstance(error, ImportError) or "Protocol not known" in str(error)):
            raise
        packages = _PACKAGES.get(protocol)
        remedy = f"pip install {packages}" if packages else error
        raise UnreadableError(
            f"Cannot read {path!r}: its protocol needs another package ({remedy})."
        ) from error
    stream: IO[bytes] = system.open(inside, "rb")
    return stream


@contextlib.contextmanager
def reading(what: str) -> Iterator[None]:
    """Catch what a reader raises on damaged data, which can be any exception."""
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
