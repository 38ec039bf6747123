"""Let a record with slots gain fields, and still load its older pickles."""

from __future__ import annotations

import dataclasses
import itertools
from typing import Any, TypeVar

Class = TypeVar("Class", bound=type[Any])


def with_defaults_for_new_fields(cls: Class) -> Class:
    """Decorate a frozen dataclass, whose pickled state is a list of its fields."""
    fields = dataclasses.fields(cls)

    def restore(self: Any, state: list[Any]) -> None:
        defaults = (field.default for field in fields[len(state) :])
        for field, value in zip(fields, itertools.chain(state, defaults), strict=True):
            object.__setattr__(self, field.name, value)

    cls.__setstate__ = restore
    return cls
