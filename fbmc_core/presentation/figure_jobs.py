"""The earlier name of `command.figure_jobs`, which a reader's scripts or configuration may still use."""

import sys

from ..command import figure_jobs

sys.modules[__name__] = figure_jobs
