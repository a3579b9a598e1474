"""The earlier name of `command.website`, which a reader's scripts or configuration may still use."""

import sys

from ..command import website

sys.modules[__name__] = website
