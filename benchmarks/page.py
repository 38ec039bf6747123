"""Put measured tables into the pages under docs/."""

from __future__ import annotations

import importlib.metadata
import os
import platform
import re
from collections.abc import Iterable, Sequence
from pathlib import Path

DOCS = Path(__file__).resolve().parents[1] / "docs"


def table(headings: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    """Return a Markdown table."""
    lines = [headings, ["---"] * len(headings), *rows]
    return "\n".join(f"| {' | '.join(line)} |" for line in lines)


def environment(*packages: str) -> str:
    """Describe the machine and the versions."""
    info = Path("/proc/cpuinfo")
    model = re.search(r"model name\s*: (.*)", info.read_text() if info.exists() else "")
    versions = ", ".join(f"{x} {importlib.metadata.version(x)}" for x in packages)
    return (
        f"Measured on {os.cpu_count()} cores of {model[1] if model else platform.machine()}"
        f", with Python {platform.python_version()}, {versions}."
    )


def fill(page: Path, parts: dict[str, str]) -> None:
    """Replace the text between <!-- name --> and <!-- /name -->, for each part."""
    text = page.read_text(encoding="utf-8")
    for name, part in parts.items():
        before, rest = text.split(f"<!-- {name} -->")
        _, after = rest.split(f"<!-- /{name} -->")
        text = f"{before}<!-- {name} -->\n{part}\n<!-- /{name} -->{after}"
    page.write_text(text, encoding="utf-8")
