"""The noise of all objects, whichever sound comparisons it is learned from."""

from __future__ import annotations

import collections
import math
from collections.abc import Hashable, Mapping
from typing import NamedTuple

from histgof._stats import modes
from histgof._stats.noise import (
    DEFAULT_PRIOR,
    Factor,
    Sum,
    effective_freedom,
    fit_priors,
)
from histgof._typing import Floats

# Objects above this factor have priors of their own for their parts.
_NOISY = math.exp(0.2)
# So many samples measure a mode's own variance. With fewer, its posterior is wide as it is.
_LEAST_SAMPLES = 3
# One event with many entries can move a whole mode, so its factor varies from sample to sample,
# by this much in the logarithm. With less, sound ACTS rows fail the combined test.
_VARIATION = 0.2
# The noisiest mode varies by this much more. With less, Rivet's sound jobs fail, and with
# more, Pythia's changed ones pass.
_MORE_VARIATION = 0.4


class Observed(NamedTuple):
    """What so many sound `samples` of an object have shown: its chi-square, and its other parts.

    These are the smooth modes, the flow bins and the yield.
    """

    kind: str | None
    samples: float
    chi2: Sum
    kurtosis: float
    correlation: float
    parts: Mapping[str, Sum]

    @property
    def share(self) -> float:
        """The effective degrees of freedom, over the nominal ones."""
        ndof = self.chi2.freedom / self.samples
        return (
            effective_freedom(ndof, self.kurtosis, self.correlation, self.samples)
            / ndof
        )

    def effective(self, share: float) -> Sum:
        """Return the chi-square with a share of its degrees of freedom."""
        return Sum(self.chi2.total * share, self.chi2.freedom * share)


class Learned:
    """One object's noise. Each part's variance is that of the chi-square, times a second factor."""

    def __init__(self, observed: Observed, priors: Mapping[str, Floats]) -> None:
        self._observed, self._priors, self._share = observed, priors, observed.share
        self.chi2 = Factor.learn(priors["chi2"], observed.effective(self._share))

    def freedom(self, ndof: int) -> float:
        """Return the effective degrees of freedom. Joining groups keeps their modes."""
        trusted = self._observed.chi2.freedom / self._observed.samples
        return max(min(self._share * max(ndof, trusted), ndof), 1.0)

    def log_pvalue(self, chi2: float, ndof: int) -> float:
        """Judge a chi-square. Its excess may come from all groups, or from the noisiest mode."""
        freedom = self.freedom(ndof)
        log_p = self.chi2.log_pvalue(chi2 * freedom / ndof, freedom)
        if (excess := chi2 - self.chi2.value * (ndof - 1)) > 0 and (
            mode := self._noisiest()
        ):
            return max(log_p, mode.log_pvalue(excess, 1))
        return log_p

    def critical(self, log_level: float, ndof: int) -> float:
        """Return the chi-square that has a given p-value."""
        freedom = self.freedom(ndof)
        value = self.chi2.critical(log_level, freedom) * ndof / freedom
        if mode := self._noisiest():
            return max(
                value, mode.critical(log_level, 1) + self.chi2.value * (ndof - 1)
            )
        return value

    def _noisiest(self) -> Factor | None:
        parts = self._observed.parts.items()
        variances = {k: x.total / x.freedom for k, x in parts if k in modes.NAMES}
        if not variances or self._observed.samples < _LEAST_SAMPLES:
            return None
        return self.part(max(variances, key=variances.__getitem__)).varied(
            _MORE_VARIATION
        )

    def knows(self, name: str) -> bool:
        """Tell whether the sound samples had a part."""
        return name in self._observed.parts

    def part(self, name: str) -> Factor:
        """Return the factor of a smooth mode, a flow bin or the yield."""
        name = name if self.knows(name) or _family(name) != "flow" else "flow"
        found = self._observed.parts.get(name, Sum(0.0, 0.0))
        factor = Factor.learn(
            self._priors.get(name, DEFAULT_PRIOR), found, self.chi2.value
        )
        return factor.varied(_VARIATION) if name in modes.NAMES[1:] else factor


class NoiseModel:
    """Fits the priors: of the chi-square by kind, and of the parts for noisy and quiet objects."""

    def __init__(self, objects: Mapping[Hashable, Observed]) -> None:
        self._objects = objects
        self._priors: dict[Hashable, dict[str, Floats]] = {key: {} for key in objects}
        self._fit(
            {
                (key, "chi2"): (x.kind, x.effective(x.share).log_likelihood())
                for key, x in objects.items()
            }
        )
        self.factors = {key: self.of(key).chi2.value for key in objects}
        self._fit(
            {
                (key, name): (
                    (_family(name), self.factors[key] > _NOISY),
                    part.log_likelihood(self.factors[key]),
                )
                for key, x in objects.items()
                for name, part in x.parts.items()
            }
        )

    def of(self, key: Hashable, observed: Observed | None = None) -> Learned:
        """Return an object's noise, from all its samples or from just some."""
        return Learned(observed or self._objects[key], self._priors[key])

    def prior_of(self, key: Hashable, part: str = "chi2") -> Floats:
        """Return the prior that the other objects have given."""
        return self._priors[key].get(part, DEFAULT_PRIOR)

    def _fit(
        self, likelihoods: Mapping[tuple[Hashable, str], tuple[Hashable, Floats]]
    ) -> None:
        alike = collections.defaultdict(list)
        for place, (family, _) in likelihoods.items():
            alike[family].append(place)
        for places in alike.values():
            priors = fit_priors([likelihoods[x][1] for x in places])
            for (key, name), prior in zip(places, priors, strict=True):
                self._priors[key][name] = prior


def _family(name: str) -> str:
    """Return which parts share a prior."""
    if name in modes.NAMES:
        return name if name in modes.NAMES[:3] else "higher modes"
    return name if name == "yield" else "flow"
