"""The forms that objects take inside histgof, whatever their source: one for each kind."""

from __future__ import annotations

from typing import TypeAlias

from histgof._records.histogram import Histogram

Record: TypeAlias = Histogram
