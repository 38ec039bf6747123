"""The plainest baseline: a reference file or folder, or nothing but the models."""

from __future__ import annotations

import os
from collections.abc import Collection, Sequence

from histgof._check.baselines.inventory import Inventory
from histgof._check.compare.comparison import (
    REFERENCE,
    Comparison,
    Condition,
    Counterpart,
    Counterparts,
)
from histgof._check.configuration.files import Source, files_in
from histgof._check.engine.task import Loaded, Task
from histgof._check.noise.evidence import Evidence
from histgof._check.reading.contents import Problem, damage_above
from histgof._errors import HistgofError
from histgof._messages import Message
from histgof._options import Options

_NO_MODEL = Problem(
    "absent", Message("no-model", "It has no model. Give it one, or a reference.")
)
_ONLY_HERE = Problem(
    "absent", Message("only-here", "It is only in this file, not in the reference.")
)
_NO_FILE = Problem(
    "absent", Message("no-file", "The reference has this file, but it is not here.")
)


class InReference:
    """Finds an object's counterpart in its task's reference."""

    def counterpart(self, loaded: Loaded, name: str, options: Options) -> Counterpart:
        """Return the reference's object of that name."""
        if loaded.reference is None and loaded.task.relative is None:
            return Counterpart(_NO_MODEL, "")
        found = loaded.reference.found if loaded.reference else {}
        return Counterpart(
            found.get(name) or damage_above(name, found) or _ONLY_HERE, REFERENCE
        )


class Baseline:
    """The tasks to do, and where their objects find their `counterparts`.

    It `is_itself` if each file is its own reference.
    """

    def __init__(self, tasks: list[Task], absent: Sequence[Comparison] = ()) -> None:
        self.tasks, self._absent = tasks, absent
        self.counterparts: Counterparts = InReference()
        self.inventory = Inventory()
        self.is_itself = all(
            x.reference and x.reference.is_same(x.source) for x in tasks
        )

    def original(self, number: int) -> int:
        """Return the file that stands for one in the baseline."""
        return number

    def exclude_outliers(
        self, evidence: Collection[Evidence], alpha: float
    ) -> frozenset[str]:
        """Change the baseline in view of the evidence. Return the names to test again."""
        return frozenset()

    def untested(self) -> list[Comparison]:
        """Return the objects and files that no task has come to."""
        return [*self.inventory.missing(), *self._absent]


def pair_up(
    files: Sequence[Source], reference: Source | None
) -> tuple[list[Task], list[Comparison]]:
    """Return a task for each file, and the files that only a reference folder has."""
    if reference is None or not reference.is_folder:
        return [Task(number, x, reference) for number, x in enumerate(files)], []
    theirs = {x.relative: x for x in files_in(reference)}
    if not theirs:
        raise HistgofError(
            f"The reference folder {reference.path!r} holds no ROOT file. Check the path."
        )
    tasks, have = [], dict[str, set[str]]()
    for number, file in enumerate(files):
        relative = file.relative or _relative_path(file, theirs)
        if file.folder:
            have.setdefault(file.folder, set()).add(relative)
        other = theirs.get(relative)
        tasks.append(
            Task(number, file, other and other._replace(inside=file.inside), relative)
        )
    absent = [
        Comparison(len(files), os.path.join(folder, x), "*", x, own=Condition(_NO_FILE))
        for folder, own in have.items()
        for x in theirs
        if x not in own
    ]
    return tasks, absent


def _relative_path(file: Source, theirs: Collection[str]) -> str:
    """Return as much of a lone file's path as the reference folder has too."""
    path = f"/{file.location}".replace(os.sep, "/")
    fitting = [x for x in theirs if path.endswith(f"/{x}")]
    return max(fitting, key=len, default=os.path.basename(file.location))
