"""Read a file over HTTP: in ranges if the server has them, and else whole.

uproot's own way needs aiohttp, waits for ever on a silent server, and takes the answer
of one without ranges for the range that it asked for.
"""

from __future__ import annotations

import base64
import contextlib
import http.client
import io
import shutil
import tempfile
import time
import urllib.error
import urllib.parse
import urllib.request
from collections.abc import Callable, Iterator
from typing import IO, Any, TypeVar

Result = TypeVar("Result")

# Histograms lie side by side, so one request of this size fetches hundreds.
_BLOCK = 2**20
# Seconds to wait before each further attempt.
_PAUSES = (0.25, 1.0, 3.0)
# The statuses below 500 that may pass: a timeout, and too many requests.
_PASSING = (408, 429)


@contextlib.contextmanager
def open_url(url: str, timeout: float) -> Iterator[IO[bytes]]:
    """Yield a file that can seek. Failures are `ConnectionError`."""
    server = _Server(url, timeout)
    with tempfile.TemporaryFile() as copy:

        def begin(response: Any) -> IO[bytes]:
            if response.status == http.HTTPStatus.PARTIAL_CONTENT:
                size = int(response.headers["Content-Range"].rpartition("/")[2])
                ranges = _Ranges(server, size, response.read())
                return io.BufferedReader(ranges, _BLOCK)
            copy.seek(0)
            copy.truncate()
            shutil.copyfileobj(response, copy)
            if response.length:
                raise http.client.IncompleteRead(b"", response.length)
            return copy

        yield server.get(0, _BLOCK, begin)


class _Server:
    """Asks again after a passing error. Once it has given up, it asks no more."""

    def __init__(self, url: str, timeout: float) -> None:
        parts = urllib.parse.urlsplit(url)
        self._login, _, host = parts.netloc.rpartition("@")
        path = urllib.parse.quote(parts.path, safe="/%:@!$&'()*+,;=")
        self._url = parts._replace(netloc=host, path=path).geturl()
        self._timeout, self._failure = timeout, ""

    def get(self, start: int, stop: int, take: Callable[[Any], Result]) -> Result:
        request = urllib.request.Request(
            self._url, headers={"Range": f"bytes={start}-{stop - 1}"}
        )
        if self._login:
            login = base64.b64encode(urllib.parse.unquote_to_bytes(self._login))
            request.add_unredirected_header("Authorization", f"Basic {login.decode()}")
        pauses, stalls = list(_PAUSES), 0
        while not self._failure:
            try:
                with urllib.request.urlopen(request, timeout=self._timeout) as response:
                    return take(response)
            except urllib.error.HTTPError as error:
                error.close()
                why = f"the server answers {error.code} {error.reason}"
                may_pass = error.code >= 500 or error.code in _PASSING
            except (OSError, http.client.HTTPException) as error:
                cause = getattr(error, "reason", error)
                why, may_pass = f"the transfer failed ({cause!r})", True
                if isinstance(cause, TimeoutError):
                    stalls += 1
                    why = f"it timed out, after {self._timeout:g} s without an answer"
                    may_pass = stalls == 1
            if may_pass and pauses:
                time.sleep(pauses.pop(0))
            else:
                self._failure = why
        raise ConnectionError(self._failure)


class _Ranges(io.RawIOBase):
    """A file on a server, whose first bytes are known already."""

    def __init__(self, server: _Server, size: int, first: bytes) -> None:
        self._server, self._size, self._first, self._at = server, size, first, 0

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return True

    def seek(self, offset: int, whence: int = 0) -> int:
        self._at = offset + (0, self._at, self._size)[whence]
        return self._at

    def readinto(self, buffer: Any) -> int:
        start, stop = self._at, min(self._at + len(buffer), self._size)
        if start < len(self._first) or start >= stop:
            data = self._first[start:stop]
        else:
            data = self._server.get(start, stop, lambda x: _part(x, start, stop))
        buffer[: len(data)] = data
        self._at += len(data)
        return len(data)


def _part(response: Any, start: int, stop: int) -> bytes:
    if not response.headers.get("Content-Range", "").startswith(f"bytes {start}-"):
        raise http.client.HTTPException("another range than the one asked for")
    data: bytes = response.read()
    return data[: stop - start]
