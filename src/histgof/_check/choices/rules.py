"""Which histograms are checked, and with which model and options."""

from __future__ import annotations

import fnmatch
import re
from dataclasses import dataclass
from typing import Any, NamedTuple

from histgof._check.choices.models import Import
from histgof._options import Options

_MODEL_KEYS = ("model", "cdf", "args")


class Rule(NamedTuple):
    """Arguments of `gof` for the histograms that match a glob."""

    pattern: str
    settings: dict[str, Any]

    @property
    def has_model(self) -> bool:
        """Whether the rule names a model."""
        return "model" in self.settings or "cdf" in self.settings


class Setup(NamedTuple):
    """The arguments of `gof` for one histogram.

    The shares in the flow bins are compared unless a rule says ``flow = false``.
    """

    model: Any
    cdf: Any
    options: Options
    compares_flow: bool

    @property
    def has_model(self) -> bool:
        """Whether there is a model, which takes the place of any reference."""
        return self.model is not None or self.cdf is not None


@dataclass(frozen=True)
class Rules:
    """All the user's choices about histograms. A later rule overrides an earlier one."""

    rules: tuple[Rule, ...]
    only: tuple[str, ...]
    ignore: tuple[str, ...]
    max_bins: int

    @property
    def patterns(self) -> list[str]:
        """Every glob that the user has given."""
        return [*self.only, *self.ignore, *(rule.pattern for rule in self.rules)]

    def ignores(self, name: str) -> bool:
        """Tell whether a name is ruled out."""
        return any(matches(name, pattern) for pattern in self.ignore)

    def selects(self, name: str) -> bool:
        """Tell whether a histogram is to be checked."""
        wanted = not self.only or any(matches(name, pattern) for pattern in self.only)
        return wanted and not self.ignores(name)

    def may_select_within(self, name: str) -> bool:
        """Tell whether an object, or anything that it may hold, could be selected."""
        inside = f"{name}/"
        if self.ignores(name) or any(
            x.endswith("*") and matches(inside, x) for x in self.ignore
        ):
            return False
        starts = [re.split(r"[*?[]", pattern)[0] for pattern in self.only]
        return self.selects(name) or any(
            x.startswith(inside) or (x != pattern and inside.startswith(x))
            for x, pattern in zip(starts, self.only, strict=True)
        )

    def has_model(self, name: str) -> bool:
        """Tell whether a rule gives a histogram a model."""
        return any(
            rule.has_model and matches(name, rule.pattern) for rule in self.rules
        )

    def setup(self, name: str) -> Setup:
        """Combine the rules that match a histogram."""
        settings: dict[str, Any] = {}
        for rule in self.rules:
            if matches(name, rule.pattern):
                if rule.has_model and settings.keys() & {"model", "cdf"}:
                    settings = {
                        k: v for k, v in settings.items() if k not in _MODEL_KEYS
                    }
                settings |= rule.settings
        model, cdf = (_loaded(settings.pop(key, None)) for key in ("model", "cdf"))
        return Setup(model, cdf, Options(**settings), settings.get("flow", True))


def by_specificity(rules: list[Rule]) -> list[Rule]:
    """Sort rules so that the glob with the most plain characters comes last, and wins."""
    return sorted(rules, key=lambda rule: len(re.sub(r"[*?]", "", rule.pattern)))


def matches(name: str, pattern: str) -> bool:
    """Match a glob, in which `*` crosses slashes. Any name also matches itself."""
    return name == pattern or fnmatch.fnmatchcase(name, pattern)


def _loaded(model: Any) -> Any:
    return model.load() if isinstance(model, Import) else model
