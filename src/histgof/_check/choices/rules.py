"""Which histograms are checked, and with which model and options."""

from __future__ import annotations

import fnmatch
import numbers
import re
from collections.abc import Collection, Container, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np

from histgof import _kinds
from histgof._bins.select import tested_axes
from histgof._check.choices.models import Import, flat
from histgof._options import Options
from histgof._records import Record
from histgof._records.axis import shape_of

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


_PLAIN = Setup(None, None, Options(), compares_flow=True)


@dataclass(frozen=True)
class Rules:
    """All the user's choices about histograms. A later rule overrides an earlier one.

    `defaults` are the settings that come before all rules. `noisy` holds the names whose
    noise is learned, or None for all. `factors` is that noise where it is known, and
    `clustering` what it means for the groups. `keeps_pulls` asks for what it is learned from.
    """

    rules: tuple[Rule, ...]
    only: tuple[str, ...]
    ignore: tuple[str, ...]
    max_bins: int
    alpha: float = 0.01
    identical: bool = False
    yields: bool = False
    defaults: Mapping[str, Any] = field(default_factory=dict)
    for_histograms: frozenset[str] = frozenset()
    noisy: Container[str] | None = ()
    clustering: Mapping[str, float] = field(default_factory=dict)
    factors: Mapping[str, float] = field(default_factory=dict)
    keeps_pulls: bool = False

    @property
    def patterns(self) -> list[str]:
        """Every glob that the user has given."""
        return [*self.only, *self.ignore, *(rule.pattern for rule in self.rules)]

    def ignores(self, name: str) -> bool:
        """Tell whether a name is ruled out."""
        return bool(self.ignore) and any(matches(name, x) for x in self.ignore)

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

    def fitting(self, histograms: Collection[str]) -> frozenset[str]:
        """Return the rules' globs that match any of a file's histograms."""
        patterns = {rule.pattern for rule in self.rules}
        return frozenset(
            x for x in patterns if any(matches(name, x) for name in histograms)
        )

    def for_file(self, fitting: frozenset[str]) -> Rules:
        """Return the rules, knowing which of them are meant for a file's histograms."""
        return replace(self, for_histograms=fitting) if fitting else self

    def is_noisy(self, name: str) -> bool:
        """Tell whether an object's noise is learned."""
        return self.noisy is None or name in self.noisy

    @property
    def has_tolerance(self) -> bool:
        """Whether any object may have a tolerance."""
        return any(
            x.get("tolerance")
            for x in (self.defaults, *(y.settings for y in self.rules))
        )

    def for_learning(self) -> Rules:
        """Return the rules under which jobs show their plain scatter about each other."""

        def plain(settings: Mapping[str, Any], *, has_model: bool) -> dict[str, Any]:
            dropped = {
                "tolerance",
                "n",
                "normalized",
                *_MODEL_KEYS,
                *["ddof"] * has_model,
            }
            kept = {k: x for k, x in settings.items() if k not in dropped}
            return kept | ({"total": "model"} if "total" in kept else {})

        has_model = any(x.has_model for x in self.rules)
        rules = (
            x._replace(settings=plain(x.settings, has_model=has_model))
            for x in self.rules
        )
        return replace(
            self,
            rules=tuple(rules),
            defaults=plain(self.defaults, has_model=False),
            identical=False,
        )

    def holds_values(self, name: str) -> bool:
        """Tell whether a histogram is to be taken for values with errors."""
        said = [
            rule.settings["values"]
            for rule in self.rules
            if "values" in rule.settings and matches(name, rule.pattern)
        ]
        return bool(said and said[-1])

    def setup(self, name: str, h: Any) -> Setup:
        """Combine the rules that match an object, which is a record or a problem."""
        settings = dict(self.defaults)
        for rule in self.rules:
            if matches(name, rule.pattern):
                if h.kind not in (None, "histogram") and rule.pattern != name:
                    rule = self._narrowed(rule, h)
                if rule.has_model and settings.keys() & {"model", "cdf"}:
                    settings = {
                        k: v for k, v in settings.items() if k not in _MODEL_KEYS
                    }
                settings |= rule.settings
        if name in self.clustering:
            settings["clustering"] = self.clustering[name]
        if not settings:
            return _PLAIN
        model, cdf = (_loaded(settings.pop(key, None)) for key in ("model", "cdf"))
        if callable(model) and h.kind not in (None, "histogram"):
            settings.pop("flow", None)  # a function has no value there
        return Setup(model, cdf, Options(**settings), settings.get("flow", True))

    def _narrowed(self, rule: Rule, h: Any) -> Rule:
        """Drop what a glob says that is meant for histograms, and not for another kind."""
        dropped = {"cdf", *_kinds.named(h.kind).SENSELESS}
        model = _loaded(rule.settings.get("model"))
        if rule.pattern in self.for_histograms:
            dropped |= {"mask", "ddof", *_MODEL_KEYS}
        elif model is flat or hasattr(model, "cdf") or "cdf" in rule.settings:
            dropped |= {"ddof", *_MODEL_KEYS}
        if isinstance(model, numbers.Real) or getattr(model, "kind", None) == h.kind:
            dropped.discard("model")
        if "mask" in rule.settings and isinstance(h, Record):
            axes = tested_axes(h, flow=rule.settings.get("flow", False))
            if np.shape(rule.settings["mask"]) != shape_of(axes):
                dropped.add("mask")
        return rule._replace(
            settings={k: x for k, x in rule.settings.items() if k not in dropped}
        )


def by_specificity(rules: list[Rule]) -> list[Rule]:
    """Sort rules so that the glob with the most plain characters comes last, and wins."""
    return sorted(rules, key=lambda rule: len(re.sub(r"[*?]", "", rule.pattern)))


def matches(name: str, pattern: str) -> bool:
    """Match a glob, in which `*` crosses slashes. Any name also matches itself."""
    return name == pattern or fnmatch.fnmatchcase(name, pattern)


def _loaded(model: Any) -> Any:
    return model.load() if isinstance(model, Import) else model
