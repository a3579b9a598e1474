"""The earlier name of `command.chapters`, which a reader's scripts or configuration may still use."""

import sys

from ..command import chapters

sys.modules[__name__] = chapters
