"""Histograms given as "file.root:dir/name"."""

from __future__ import annotations

import re

from histgof._errors import HistgofError, suggestion
from histgof._sources import root, rootfile, uproot_object
from histgof._sources.record import Histogram

# The name follows ".root:", or else the last colon that starts no "//" or "\".
_SPLIT = re.compile(r"(.+?\.root):(.*)|(.{2,}):(?!//|\\)([^:]*)", re.DOTALL)


def read(text: str) -> Histogram:
    """Read one histogram from a file."""
    match = _SPLIT.fullmatch(text)
    file, name = (match[1] or match[3], match[2] or match[4]) if match else (text, "")
    name = (name or "").strip("/")
    with rootfile.opened(file) as directory:
        if re.search(r";\d+$", name) and name in directory:
            return uproot_object.read(directory[name])
        for item in rootfile.walk(directory, lambda x: name.startswith(f"{x.name}/")):
            if item.name == name:
                if not root.CLASS_NAME.fullmatch(item.classname):
                    raise root.refusal(item.classname)
                return uproot_object.read(item.load())
        names = [item.name for item in rootfile.walk(directory) if item.is_histogram]
    if not name:
        raise HistgofError(
            f"{text!r} names no histogram: write 'file.root:dir/name'. "
            + suggestion("", names)
        )
    raise HistgofError(
        f"There is no histogram {name!r} in {file!r}. {suggestion(name, names)}"
    )
