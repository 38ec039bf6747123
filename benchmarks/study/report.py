"""The study's tables and figure."""

from __future__ import annotations

import numpy as np
from matplotlib.figure import Figure

import page
from histgof._typing import Floats
from study import cases
from study.cases import BANDS
from study.defects import DEFECTS
from study.experiment import power, rate
from study.toys import Case

# From a case's name and "null" or a defect to each tool's p-values.
Results = dict[tuple[str, str], dict[str, Floats]]

_TOOLS = {"histgof": "o", "ROOT": "x", "iminuit": "+", "Pearson": "1"}
_CASE = ["shape, weights", "bins", "events"]
_SECTIONS = {
    "basic": cases.BASIC,
    "further": cases.FURTHER,
    "references": cases.REFERENCES,
    "chiwei": cases.CHIWEI,
    "extreme": cases.EXTREME,
}
_DEFAULT = cases.BASIC + cases.FURTHER + cases.REFERENCES


def tables(results: Results) -> dict[str, str]:
    """Return the parts of the page."""
    headings = [*_CASE, "at 5 %", "at 1 %", "groups", "warns", *list(_TOOLS)[1:]]
    parts = {
        name: page.table(headings, [_false_alarms(x, results) for x in section])
        for name, section in _SECTIONS.items()
    }
    return parts | {
        "summary": _summary(results),
        "tails": _tails(results),
        "power": _power(results),
        "environment": page.environment("numpy", "scipy", "root", "iminuit"),
    }


def _percent(share: float, band: tuple[float, float] = (0, 1)) -> str:
    text = f"{100 * share:.1f}"
    return text if band[0] <= share <= band[1] else f"**{text}**"


def _false_alarms(case: Case, results: Results) -> list[str]:
    p = results[case.name, "null"]
    ours = [_percent(rate(p["histgof"], level), band) for level, band in BANDS.items()]
    extras = f"{np.nanmean(p['groups']):.0f}", f"{100 * np.nanmean(p['warned']):.0f}"
    peers = ["" if np.isnan(p[x]).all() else _percent(rate(p[x], 0.05)) for x in _TOOLS]
    return [case.name, *ours, *extras, *peers[1:]]


def _summary(results: Results) -> str:
    rows = []
    for tool in _TOOLS:
        found = [results[case.name, "null"][tool] for case in _DEFAULT]
        found = [p for p in found if not np.isnan(p).all()]
        rates = np.array([[rate(p, level) for level in BANDS] for p in found])
        low, high = np.transpose(list(BANDS.values()))
        inside = ((rates >= low) & (rates <= high)).all(axis=1).sum()
        spans = [f"{_percent(x.min())} to {_percent(x.max())}" for x in rates.T]
        toys = min(map(len, found))
        rows.append([tool, f"{toys:,}", *spans, f"{inside} of {len(found)}"])
    headings = ["test", "toys a case", "at 5 %", "at 1 %", "cases within both bands"]
    return page.table(headings, rows)


def _tails(results: Results) -> str:
    rows = []
    for case in cases.TAILS:
        p = results[case.name, "null"]["histgof"]
        row = [case.name, f"{len(p):,}"]
        for level in (1e-3, 1e-4):
            ratio = rate(p, level) / level
            text = f"{ratio:.2f} ± {(ratio / level / len(p)) ** 0.5:.2f}"
            row.append(text if ratio <= 2 else f"**{text}**")
        rows.append(row)
    return page.table([*_CASE, "toys", "at 1e-3", "at 1e-4"], rows)


def _powers(case: Case, defect: str, results: Results) -> list[float]:
    null, found = results[case.name, "null"], results[case.name, defect]
    return [
        np.nan if np.isnan(null[x]).all() else power(null[x], found[x]) for x in _TOOLS
    ]


def _power(results: Results) -> str:
    def cells(powers: Floats) -> list[str]:
        return [
            ""
            if np.isnan(x)
            else f"**{100 * x:.0f}**"
            if x == np.nanmax(row)
            else f"{100 * x:.0f}"
            for row in powers
            for x in row
        ]

    means, rows = [], []
    for label, is_reference in (("a model", False), ("a reference", True)):
        chosen = [x for x in cases.POWER if bool(x.reference) == is_reference]
        powers = np.array([[_powers(x, d, results) for d in DEFECTS] for x in chosen])
        means.append([f"**mean against {label}** | | ", *cells(powers.mean(axis=0))])
        rows += [
            [x.name, *cells(found)] for x, found in zip(chosen, powers, strict=True)
        ]
    headings = [*_CASE, *(f"{defect}: {tool}" for defect in DEFECTS for tool in _TOOLS)]
    return page.table(headings, means + rows)


def figure(results: Results) -> Figure:
    """Draw the false alarms of every tool, and our power against the best peer's."""
    drawing = Figure(figsize=(11, 4), layout="constrained")
    left, right = drawing.subplots(1, 2, width_ratios=(2.2, 1))
    left.axhspan(*(100 * x for x in BANDS[0.05]), color="0.88", label="target")
    for tool, marker in _TOOLS.items():
        found = [results[case.name, "null"][tool] for case in _DEFAULT]
        rates = [
            np.nan if np.isnan(p).all() else max(100 * rate(p, 0.05), 0.11)
            for p in found
        ]
        left.plot(rates, marker, markersize=5, label=tool, zorder=3 - (marker != "o"))
    ends = np.cumsum([0, len(cases.BASIC), len(cases.FURTHER), len(cases.REFERENCES)])
    left.set_xticks(
        (ends[1:] + ends[:-1]) / 2, ["basic", "further", "against a reference"]
    )
    left.vlines(ends[1:-1] - 0.5, 0.1, 120, color="0.6", linewidth=0.8)
    left.set(
        yscale="log", ylim=(0.1, 120), ylabel="false alarms at a nominal 5 %, in %"
    )
    left.yaxis.set_major_formatter("{x:g}")
    left.legend(ncols=5, loc="lower center", bbox_to_anchor=(0.5, 1), frameon=False)

    for defect, marker in zip(DEFECTS, "^s", strict=True):
        powers = 100 * np.array(
            [_powers(case, defect, results) for case in cases.POWER]
        )
        right.plot(
            np.nanmax(powers[:, 1:], axis=1),
            powers[:, 0],
            marker,
            markersize=5,
            label=defect,
        )
    right.axline((0, 0), slope=1, color="0.6", linewidth=0.8)
    right.set(
        xlim=(0, 100),
        ylim=(0, 100),
        xlabel="power of the best peer in each case, in %",
        ylabel="power of histgof, in %",
    )
    right.legend(ncols=2, loc="lower center", bbox_to_anchor=(0.5, 1), frameon=False)
    return drawing
