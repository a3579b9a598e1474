"""The earlier name of `command.cli`, which a reader's scripts or configuration may still use."""

import sys

from ..command import cli

sys.modules[__name__] = cli
