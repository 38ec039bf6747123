"""Where results that were pickled with release 51aae03 look for their axes."""

from histgof._records.axis import Axis

__all__ = ["Axis"]
