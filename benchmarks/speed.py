"""Measure speed and memory as ratios, and write the tables into docs/performance.md.

It needs ROOT and histcmp, as peers and to write the files. YODA_PYTHON names a Python
that has YODA. Run it on an idle machine.
"""

from __future__ import annotations

import compileall
import sysconfig
import tempfile
from pathlib import Path

import histgof
import page
from timing import calls, files, yoda_files


def main() -> None:
    """Measure everything."""
    # pip compiles what it installs, but uv does not, and then each start may do so again.
    for code in (Path(histgof.__file__).parent, sysconfig.get_path("purelib")):
        compileall.compile_dir(code, quiet=2)
    single = [*calls.single_calls(), *calls.root_calls(), *calls.many_bins()]
    with tempfile.TemporaryDirectory() as folder:
        peers, options = files.processes(Path(folder))
        yoda = list(yoda_files.reading(Path(folder)))
        sizes = list(files.memory(Path(folder)))
    parts = {
        "peers": page.table(
            ["histograms", "histgof", "PyROOT loop", "ratio", "histcmp"], peers
        ),
        "options": page.table(
            ["option", "time", "plain run with a reference", "ratio"], options
        ),
        "calls": page.table(["work", "histgof", "compared with", "ratio"], single),
        "yoda": page.table(["work", "histgof", "compared with", "ratio"], yoda),
        "memory": page.table(
            ["files checked", "200 files", "20 files", "ratio"], sizes
        ),
        "environment": page.environment(
            "numpy", "scipy", "hist", "uproot", "root", "histcmp"
        ),
    }
    page.fill(page.DOCS / "performance.md", parts)


if __name__ == "__main__":
    main()
