"""What each file is held against: models or a reference, the other jobs, or all as a sum."""

from __future__ import annotations

from histgof._check.baselines.folders import Folders
from histgof._check.baselines.jobs import OtherJobs
from histgof._check.baselines.reference import Baseline
from histgof._check.baselines.summed import SumOfJobs
from histgof._check.configuration import Configuration
from histgof._check.engine import Engine
from histgof._check.engine.task import Task


def is_among_jobs(configuration: Configuration) -> bool:
    """Tell whether the files have only each other to be compared with."""
    x = configuration
    return len(x.files) > 1 and not (x.references or x.rules.has_models or x.summed)


def choose(configuration: Configuration, engine: Engine) -> Baseline:
    """Return the baseline that a configuration asks for."""
    if is_among_jobs(configuration):
        return OtherJobs(configuration.files, configuration.rules, engine)
    if any(x.is_folder for x in configuration.references):
        return Folders(configuration.files, configuration.references)
    tasks = [
        Task(number, x, configuration.references)
        for number, x in enumerate(configuration.files)
    ]
    if configuration.summed:
        return SumOfJobs(tasks, configuration.rules, engine)
    return Baseline(tasks)
