"""Data flows one way, as docs/architecture.md draws it."""

import ast
import graphlib

import pytest

from helpers import PROJECT

SOURCE = PROJECT / "src"
MODULES = {
    ".".join(path.relative_to(SOURCE).with_suffix("").parts).removesuffix(
        ".__init__"
    ): path
    for path in SOURCE.rglob("*.py")
}


def imports(module):
    """Return the project's modules that one imports, also inside functions."""
    found = set()
    for node in ast.walk(ast.parse(MODULES[module].read_text(encoding="utf-8"))):
        if isinstance(node, ast.ImportFrom) and node.module.startswith("histgof"):
            names = (f"{node.module}.{alias.name}" for alias in node.names)
            found |= {x if x in MODULES else node.module for x in names}
    return found - {"histgof"}


def test_no_imports_in_a_circle():
    graph = {module: imports(module) for module in MODULES}
    # A result draws itself through _render, which needs its type.
    graph["histgof._result"] = {
        x for x in graph["histgof._result"] if "_render" not in x
    }
    assert len(list(graphlib.TopologicalSorter(graph).static_order())) == len(MODULES)


@pytest.mark.parametrize(
    ("part", "allowed"),
    [
        ("_stats", "_stats"),
        (
            "_stats.statistics",
            "_stats.statistics _stats.cells _stats.outcome _stats.regions _stats.tails",
        ),
        ("_files", "_files"),
        ("_records", "_records"),
        ("_bins", "_bins _records _options"),
    ],
)
def test_what_each_part_knows(part, allowed):
    known = tuple(
        f"histgof.{x}" for x in [*allowed.split(), "_errors", "_pickles", "_typing"]
    )
    used = set().union(
        *(imports(x) for x in MODULES if x.startswith(f"histgof.{part}"))
    )
    assert used
    assert [x for x in used if not x.startswith(known)] == []
