"""Goodness-of-fit tests for weighted histograms."""

from histgof._check.api import check
from histgof._check.report import CheckReport
from histgof._check.rows import CheckRow
from histgof._errors import HistgofError, HistgofWarning
from histgof._gof import chiwei, gof
from histgof._inputs import efficiency
from histgof._result import GofResult

__version__ = "0.1.0"
__all__ = [
    "CheckReport",
    "CheckRow",
    "GofResult",
    "HistgofError",
    "HistgofWarning",
    "check",
    "chiwei",
    "efficiency",
    "gof",
]
