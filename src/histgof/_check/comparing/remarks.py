"""What there is to say of whole files."""

from __future__ import annotations

from collections.abc import Iterator

from histgof._check.choices.rules import Rules
from histgof._check.reading.found import FileInfo
from histgof._check.reading.twins import find_twins
from histgof._check.rows import Row
from histgof._render.difference import SCATTER

# Entries from one event also move bins together, which looks like a pattern. So even in
# a sound production, only some of the failing rows have none.
_SCATTERING_SHARE = 0.15


def unreadable(infos: list[FileInfo], rows: list[Row]) -> dict[str, str]:
    """Return the files that could not be checked, unless their rows say it already."""
    reported = {row.file for row in rows}
    return {
        x.path: x.unreadable
        or f"Cannot check {x.path!r}: it holds no histogram. Was its job cut short?"
        for x in infos
        if x.unreadable or not (x.objects or x.may_be_void or x.path in reported)
    }


def warnings(
    infos: list[FileInfo], rules: Rules, unused: list[str], retried: list[str]
) -> Iterator[str]:
    """Yield the warnings on a run. `infos` includes the reference.

    `unused` are further patterns that matched nothing.
    """
    infos = [info for info in infos if not info.unreadable]
    for group in find_twins([] if rules.identical else [x.fingerprint for x in infos]):
        paths = _listed([infos[i].path for i in group])
        yield f"The files {paths} hold identical histograms. Was a seed reused?"
    for pattern in dict.fromkeys([*rules.patterns, *unused]):
        if infos and not any(pattern in info.matched for info in infos):
            yield (
                f"The pattern '{pattern}' matches no histogram. It has to match the "
                "whole path, as '*/phi' matches 'dir/phi'."
            )
    for info in infos:
        if info.was_not_closed:
            yield (
                f"The file {info.path} was not closed. What it holds was recovered, but "
                "its job may have been killed before it wrote everything."
            )
    void = [info.path for info in infos if not info.selected]
    if 0 < len(void) < len(infos):
        yield f"There is nothing to check in {_listed(void)}: no histogram is selected."
    if retried:
        yield f"A worker died while at work on {_listed(retried)}. That work was done again."


def _listed(paths: list[str]) -> str:
    return f"{', '.join(paths[:-1])} and {paths[-1]}" if len(paths) > 1 else paths[0]


def on_noise(rows: list[Row]) -> Iterator[str]:
    """Name the likely cause, if many failing rows scatter with no pattern."""
    failing = [row for row in rows if row.status == "fail" and row.difference]
    count = sum(row.difference == SCATTER for row in failing)
    if count and count >= _SCATTERING_SHARE * len(failing):
        yield (
            f"{count} of the {len(failing)} failing rows scatter with no pattern. The likely "
            "cause is several entries from one event, which the errors do not know of. "
            "Learn the real noise with --noise jobs, or with --noise REPORT.json from a "
            "comparison that you trust."
        )
