"""Types of arrays and paths."""

from __future__ import annotations

import os
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

Floats: TypeAlias = NDArray[np.float64]
Ints: TypeAlias = NDArray[np.intp]
Bools: TypeAlias = NDArray[np.bool_]
PathLike: TypeAlias = str | os.PathLike[str]
# Pairs of a name and a value, such as an error option. Only a check for any change reads them.
Settings: TypeAlias = tuple[tuple[str, tuple[float, ...]], ...]
