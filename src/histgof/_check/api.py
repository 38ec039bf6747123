"""The public function `check`."""

from __future__ import annotations

import contextlib
import glob
import os
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any, TypeAlias

from histgof._check.report import CheckReport
from histgof._errors import HistgofError
from histgof._options import is_count, is_positive

PathLike: TypeAlias = str | os.PathLike[str]
MAX_BINS = 4_000_000
PLOTS = 30


def check(
    files: PathLike | Iterable[PathLike],
    *,
    reference: PathLike | None = None,
    models: Mapping[str, Any] | None = None,
    alpha: float = 0.01,
    executor: Any = None,
    jobs: int = 1,
    config: PathLike | None = None,
    only: str | Iterable[str] = (),
    ignore: str | Iterable[str] = (),
    sum: bool = False,
    max_bins: int = MAX_BINS,
    plots: int = PLOTS,
    progress: bool = False,
) -> CheckReport:
    """Test every histogram in ROOT files, and give one verdict.

    With no reference and no models, each file is tested against the sum of the others.

    Parameters
    ----------
    files : path, or several
        Paths, globs, or URLs that uproot can open.
    reference : path, optional
        A file with the histograms to compare with, where no model applies.
    models : mapping, optional
        From a glob for the histogram's path to its model: anything that `gof` takes, or
        ``"flat"``, ``"norm(91.2, 2.5)"``, ``"file.py:name"``, ``"package.module:name"``.
    alpha : float, optional
        The largest probability with which a sound production may fail.
    executor : Executor or dask.distributed.Client, optional
        Where to work on the files. It is left running.
    jobs : int, optional
        The number of processes to start instead.
    config : path, optional
        A TOML file that sets models and the options of `gof` per glob.
    only, ignore : str, or several, optional
        Globs for the histograms to check, and to leave out.
    sum : bool, optional
        Test the sum of the files, rather than each.
    max_bins : int, optional
        A histogram with more bins, flow included, is refused.
    plots : int, optional
        For how many of the worst histograms the report keeps what a plot needs.
    progress : bool, optional
        Show a progress bar, if standard error is a terminal.

    Returns
    -------
    CheckReport
        Unreadable files and faulty histograms are in the report. They do not raise.

    Raises
    ------
    HistgofError
        If an argument, a model or the configuration is wrong, or the reference cannot
        be read.
    """
    # Imported here, because `import histgof` should not pay for them.
    from histgof._check.config import read_config
    from histgof._check.rules import Rule, Rules, by_specificity
    from histgof._check.run import run
    from histgof._check.specs import parse_model
    from histgof._check.workers import processes

    _validate(alpha, executor, models, jobs=jobs, max_bins=max_bins, plots=plots)
    paths = _expand(files)
    rules = by_specificity(read_config(Path(config))) if config is not None else []
    rules += by_specificity(
        [
            Rule(key, {"model": parse_model(x, Path())})
            for key, x in (models or {}).items()
        ]
    )
    choices = Rules(tuple(rules), _texts(only), _texts(ignore), int(max_bins))
    if executor is None and min(jobs, len(paths)) > 1:
        context: Any = processes(min(jobs, len(paths)))
    else:
        context = contextlib.nullcontext(executor)
    with context as pool:
        return run(
            paths,
            None if reference is None else _path(reference),
            choices,
            pool,
            alpha=float(alpha),
            summed=sum,
            plots=plots,
            progress=progress,
        )


def _validate(alpha: Any, executor: Any, models: Any, **counts: Any) -> None:
    if not (is_positive(alpha) and alpha < 1):
        raise HistgofError(f"alpha must lie between 0 and 1, not {alpha!r}.")
    for name, count in counts.items():
        least = 0 if name == "plots" else 1
        if not is_count(count) or count < least:
            raise HistgofError(
                f"{name} must be a whole number from {least}, not {count!r}."
            )
    if executor is not None and not hasattr(executor, "submit"):
        raise HistgofError(
            "executor must be a concurrent.futures executor or a dask.distributed Client."
        )
    if executor is not None and counts["jobs"] != 1:
        raise HistgofError("jobs contradicts an executor or scheduler. Leave one out.")
    if not isinstance(models, Mapping | None):
        raise HistgofError("models must map globs to models, like {'mass*': 'flat'}.")


def _texts(globs: str | Iterable[str] | None) -> tuple[str, ...]:
    return (globs,) if isinstance(globs, str) else tuple(globs or ())


def _path(file: Any) -> str:
    if not isinstance(file, str | os.PathLike):
        raise HistgofError(
            f"A file must be given by its path, not as {type(file).__name__}."
        )
    return str(os.fspath(file))


def _expand(files: PathLike | Iterable[PathLike]) -> list[str]:
    """Expand the globs that no shell has."""
    is_one = isinstance(files, str) or not isinstance(files, Iterable)
    paths = []
    for path in map(_path, [files] if is_one else files):  # type: ignore[arg-type]
        is_literal = "://" in path or os.path.exists(path)
        paths += [path] if is_literal else sorted(glob.glob(path)) or [path]
    if not paths:
        raise HistgofError("There are no files to check. Give at least one path.")
    return paths
