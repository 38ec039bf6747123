"""Call a user's function on arrays, even if it only takes scalars."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from histgof._errors import HistgofError
from histgof._sources import pyroot
from histgof._typing import Floats

_PROBES = 64


class Vectorized:
    """A function of one flat array for each axis."""

    def __init__(
        self, function: Any, args: tuple[Any, ...], *, is_scalar: bool = False
    ) -> None:
        if pyroot.recognizes(function):  # a cdf that is a TF1
            function, is_scalar = function.Eval, True
        self._function, self._args, self.is_scalar = function, args, is_scalar

    def __call__(self, *coordinates: NDArray[Any]) -> Floats:
        size = len(coordinates[0])
        # A function of labels would often take an array of them, and mean something else.
        has_text = any(x.dtype.kind in "UO" for x in coordinates)
        if not (self.is_scalar or has_text) and size > 1:
            try:
                values = np.asarray(self._function(*coordinates, *self._args))
            except Exception:  # noqa: BLE001 - if it is real, it recurs on scalars
                values = np.zeros(0)
            if values.dtype.kind in "fiub":
                if values.shape == (size,):
                    return values.astype(float, copy=False)
                if values.ndim == 0 and self._is_constant(float(values), coordinates):
                    return np.full(size, float(values))
            self.is_scalar = True
        return self._one_by_one(coordinates)

    def _is_constant(self, value: float, coordinates: Sequence[NDArray[Any]]) -> bool:
        """Tell a constant from a function that has reduced the array to one number."""
        probes = np.linspace(0, len(coordinates[0]) - 1, _PROBES).astype(int)
        return bool((self._one_by_one([x[probes] for x in coordinates]) == value).all())

    def _one_by_one(self, coordinates: Sequence[NDArray[Any]]) -> Floats:
        points = zip(*(x.tolist() for x in coordinates), strict=True)
        return np.array([self._at(point) for point in points], float)

    def _at(self, point: tuple[Any, ...]) -> float:
        try:
            value = self._function(*point, *self._args)
            return float(np.asarray(value).item() if hasattr(value, "shape") else value)
        except (OverflowError, ZeroDivisionError):
            return math.nan
        except Exception as error:
            raise HistgofError(
                f"The model failed at {', '.join(map(repr, point))}: "
                f"{type(error).__name__}: {error}. It must take one argument for each "
                "axis, then args, and return a real number."
            ) from error
