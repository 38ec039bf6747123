"""The forms that objects take inside histgof, whatever their source: one for each kind."""

from __future__ import annotations

from typing import TypeAlias

from histgof._records.efficiency import Efficiency
from histgof._records.histogram import Histogram
from histgof._records.profile import Profile
from histgof._records.values import Values

Record: TypeAlias = Histogram | Profile | Efficiency | Values
