"""Histograms given as "file.root:dir/name"."""

from __future__ import annotations

import re

from histgof._errors import HistgofError, suggestion
from histgof._files.opening import opened
from histgof._files.walk import Item, walk
from histgof._records import Record
from histgof._sources import in_file, root

# The name follows ".root:", or else the last colon that starts no "//" or "\".
_SPLIT = re.compile(r"(.+?\.root):(.*)|(.{2,}):(?!//|\\)([^:]*)", re.DOTALL)


def read(text: str) -> Record | list[Record]:
    """Read one object from a file, or the histograms of a stack."""
    match = _SPLIT.fullmatch(text)
    path, name = (match[1] or match[3], match[2] or match[4]) if match else (text, "")
    name = (name or "").strip("/")
    with opened(path) as file:
        above = walk(file, path, lambda x: name.startswith(f"{x.name}/"), cycles=True)
        for item in above:
            if not isinstance(item, Item):
                if f"{name}/".startswith(f"{item.name}/"):
                    raise item.error
            elif item.name == name and item.classname == "THStack":
                parts = walk(file, path, inside=name)
                return [in_file.read(x) for x in parts if isinstance(x, Item)]
            elif item.name == name:
                return in_file.read(item)
        found = (x for x in walk(file, path) if isinstance(x, Item))
        names = [x.name for x in found if root.kind_of(x.classname)]
    if not name:
        raise HistgofError(
            f"{text!r} names no histogram: write 'file.root:dir/name'. "
            + suggestion("", names)
        )
    raise HistgofError(
        f"There is no histogram {name!r} in {path!r}. {suggestion(name, names)}"
    )
