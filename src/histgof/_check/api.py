"""The public function `check`."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any, Literal

from histgof._check.choices.files import PathLike, source, sources
from histgof._check.report import CheckReport
from histgof._check.reports.contents import Labels
from histgof._errors import HistgofError
from histgof._options import Options, is_count, is_positive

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
    values: str | Iterable[str] = (),
    noise: Any = None,
    identical: bool = False,
    tolerance: float = 0.0,
    accept: str | Iterable[str] = (),
    yields: bool = False,
    test: Literal["chi2", "combined"] = "chi2",
    title: str | None = None,
    label: str | None = None,
    reference_label: str | None = None,
) -> CheckReport:
    """Test every histogram, profile, efficiency and graph in ROOT files, and give one verdict.

    With no reference and no models, each file is tested against the sum of the others.

    Parameters
    ----------
    files : path, or several
        Paths, globs, folders or URLs. ``"file.root:dir"`` starts inside a file.
    reference : path, optional
        A file with the histograms to compare with, where no model applies. With a
        folder, files are paired by their relative paths.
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
    values : str, or several, optional
        Globs for the histograms whose bins hold values with errors, and not events.
    noise : "jobs", or a report or its path, or several, optional
        Learn each object's real scatter from the other files, or from comparisons that
        are known to be sound.
    identical : bool, optional
        Fail any change from the reference, as between runs with the same seeds.
    tolerance : float, optional
        Relative differences up to this are not held against a bin.
    accept : str, or several, optional
        Globs for known differences, which are shown but fail nothing.
    yields : bool, optional
        Compare the histograms' yields too, with the reference's or the other files'.
    test : "chi2" or "combined", optional
        As in `gof`. The configuration can choose otherwise for some objects.
    title, label, reference_label : str, optional
        What the reports call the run, and its two sides.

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
    from histgof._check.choices.config import read_config
    from histgof._check.choices.models import parse_model
    from histgof._check.choices.rules import Rule, Rules, by_specificity
    from histgof._check.choices.trusted import read_trusted
    from histgof._check.reading.workers import Workers
    from histgof._check.run import Request, run

    _validate(alpha, executor, models, jobs=jobs, max_bins=max_bins, plots=plots)
    paths = sources(files)
    rules = by_specificity(read_config(Path(config))) if config is not None else []
    rules += by_specificity(
        [
            Rule(key, {"model": parse_model(x, Path())})
            for key, x in (models or {}).items()
        ]
    )
    rules += [Rule(pattern, {"values": True}) for pattern in _texts(values)]
    Options(tolerance=tolerance, test=test)
    choices = Rules(
        tuple(rules),
        _texts(only),
        _texts(ignore),
        int(max_bins),
        alpha=float(alpha),
        identical=bool(identical),
        yields=bool(yields),
        defaults=({"tolerance": tolerance} if tolerance else {})
        | ({"test": test} if test != "chi2" else {}),
    )
    given = (
        list(noise)
        if isinstance(noise, list | tuple)
        else []
        if noise is None
        else [noise]
    )
    reports = [x for x in given if not (isinstance(x, str) and x == "jobs")]
    request = Request(
        files=paths,
        reference=None if reference is None else source(reference),
        summed=bool(sum),
        noise_of_jobs=len(reports) < len(given),
        trusted=read_trusted(reports),
        accept=_texts(accept),
        plots=plots,
        labels=Labels(
            *(None if x is None else str(x) for x in (title, label, reference_label))
        ),
    )
    _refuse_contradictions(request, choices)
    with Workers(executor, jobs, files=len(paths), progress=progress) as workers:
        return run(request, choices, workers)


def _refuse_contradictions(request: Any, rules: Any) -> None:
    has_models = any(rule.has_model for rule in rules.rules)
    has_folder = request.reference is not None and request.reference.is_folder
    for is_wrong, message in (
        (
            request.noise_of_jobs and request.trusted,
            "The noise is learned from the jobs or from reports, not both. Leave one out.",
        ),
        (
            rules.identical and request.reference is None,
            "--identical needs a reference to be identical to. Give one.",
        ),
        (
            rules.identical and (request.summed or has_models),
            "--identical compares each file with the reference. Leave out --sum and the models.",
        ),
        (
            has_folder and (request.summed or request.noise_of_jobs),
            "--sum and --noise jobs are for jobs of one kind. Give one file as their reference.",
        ),
    ):
        if is_wrong:
            raise HistgofError(message)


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
