"""The earlier name of `command.refresh`, which a reader's scripts or configuration may still use."""

import runpy
import sys

if __name__ == "__main__":
    runpy.run_module("fbmc_core.command.refresh", run_name="__main__")
else:
    from ..command import refresh

    sys.modules[__name__] = refresh
