"""What the engine is asked to do, and what it gives back."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import Generic, NamedTuple, Protocol, TypeVar

from histgof._check.configuration.files import Source
from histgof._check.configuration.rules import Rules
from histgof._check.reading.contents import FileContents, FileInfo

Answer = TypeVar("Answer", covariant=True)  # noqa: PLC0105


class Task(NamedTuple):
    """The file with this `number`, and its references. `names` narrows the work.

    Between folders it has a `relative` path. A sum of files brings its own `contents`.
    """

    number: int
    source: Source
    references: tuple[Source, ...] = ()
    relative: str | None = None
    names: frozenset[str] | None = None
    contents: FileContents | None = None


class Loaded(NamedTuple):
    """A task's objects. If these are only some, `whole` loads them all."""

    task: Task
    own: FileContents
    reference: FileContents | None = None
    whole: Callable[[], Loaded] | None = None


class Step(Protocol[Answer]):
    """Work that is done on each object of a file, perhaps in another process."""

    @property
    def rules(self) -> Rules:
        """Which objects to read."""

    def __call__(self, loaded: Loaded) -> Mapping[str, Answer]:
        """Return an answer for each object that was found."""


class Done(NamedTuple, Generic[Answer]):
    """A task's answers by name. Of the reference's objects, only the kinds are sure to be kept."""

    task: Task
    info: FileInfo
    answers: Mapping[str, Answer]
    reference: FileContents | None
