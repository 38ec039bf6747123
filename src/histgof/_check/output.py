"""Write a file completely or not at all."""

from __future__ import annotations

import os
from collections.abc import Iterable
from pathlib import Path

from histgof._errors import HistgofError


def write_whole(path: str | os.PathLike[str], pieces: Iterable[str]) -> None:
    """Write to a temporary file beside `path`, and rename it when it is complete."""
    target = Path(path)
    is_stream = target.exists() and not target.is_file()  # such as /dev/stdout
    target = target if is_stream else target.resolve()
    temporary = target if is_stream else target.with_name(f".histgof-{os.getpid()}.tmp")
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        try:
            with temporary.open(
                "w", encoding="utf-8", errors="backslashreplace"
            ) as file:
                file.writelines(pieces)
            if not is_stream:
                temporary.replace(target)
        finally:
            if not is_stream:
                temporary.unlink(missing_ok=True)
    except OSError as error:
        raise HistgofError(
            f"Cannot write {os.fspath(path)!r}: {error.strerror}. Choose another path."
        ) from error
