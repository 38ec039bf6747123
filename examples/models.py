"""A model for the example production."""

from typing import Any


def lineshape(mass: Any, peak: float = 91.19, width: float = 2.5) -> Any:
    """Return a Breit-Wigner, at any scale."""
    return 1 / ((mass - peak) ** 2 + (width / 2) ** 2)
