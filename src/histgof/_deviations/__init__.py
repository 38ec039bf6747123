"""How two records differ beyond the test of their bins: in `flow`, in `yields`, or at all."""

from __future__ import annotations

from typing import NamedTuple

YIELD = "yield"


class Deviation(NamedTuple):
    """A difference in one number: the yield, or the share in a flow bin.

    `sigma` has its sign. `error` is the relative one.
    """

    key: str
    sigma: float
    own: float
    other: float
    error: float = 0.0
