"""Run the command as ``python -m histgof``."""

import sys

from histgof._check.cli import command

if __name__ == "__main__":
    sys.exit(command())
