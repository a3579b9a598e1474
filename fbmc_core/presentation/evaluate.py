"""The earlier name of `command.evaluate`, which a reader's scripts or configuration may still use."""

import sys

from ..command import evaluate

sys.modules[__name__] = evaluate
