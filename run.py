"""Set up a virtual environment, then check six Pythia jobs or run the tests.

    python3 run.py example [options of histgof check]
    python3 run.py test [options of pytest]

The environment is .venv beside this file, or the folder named by HISTGOF_VENV.
"""

import os
import subprocess
import sys
import venv
from pathlib import Path

HERE = Path(__file__).resolve().parent
EXAMPLE = ["examples/pythia/sound/job0[1-6].root", "--noise", "jobs"]


def set_up(task: str, requirements: list[str]) -> Path:
    """Return the environment's Python, with the requirements installed."""
    folder = Path(os.environ.get("HISTGOF_VENV", HERE / ".venv")).resolve()
    python = folder / ("Scripts/python.exe" if os.name == "nt" else "bin/python")
    stamp = folder / f"installed-for-{task}"
    wanted = f"{HERE}\n{(HERE / 'pyproject.toml').read_text()}"
    if not (stamp.exists() and stamp.read_text() == wanted):
        print(f"Installing histgof into {folder} ...", file=sys.stderr)
        if not python.exists():
            venv.create(folder, with_pip=True)
        pip = [python, "-m", "pip", "install", "-q", "--disable-pip-version-check"]
        if subprocess.call([*pip, *requirements], cwd=HERE):
            sys.exit("The installation failed; pip's reason is above.")
        stamp.write_text(wanted)
    return python


def main() -> int:
    """Run the command line."""
    if sys.version_info < (3, 11):  # noqa: UP036 - any Python may start this script
        sys.exit("histgof needs Python 3.11 or newer.")
    import tomllib

    task, *options = sys.argv[1:] or [""]
    if task == "example":
        command = [set_up(task, ["-e", "."]), "-m", "histgof", "check", *EXAMPLE]
    elif task == "test":
        project = tomllib.loads((HERE / "pyproject.toml").read_text())
        python = set_up(
            task, ["-e", ".[plot,dask]", *project["dependency-groups"]["test"]]
        )
        command = [python, "-m", "pytest", "-n", "auto", "--maxprocesses", "4"]
    else:
        sys.exit(__doc__)
    return subprocess.call([*command, *options], cwd=HERE)


if __name__ == "__main__":
    sys.exit(main())
