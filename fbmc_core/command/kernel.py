"""The kernel in which chapters run."""

import sys

from jupyter_client.kernelspec import KernelSpec
from jupyter_client.manager import AsyncKernelManager

# A kernel that is stopped in mid-run would have asyncio log its unfinished tasks.
_START = """
import logging, runpy
logging.getLogger("asyncio").disabled = True
runpy.run_module("ipykernel_launcher", run_name="__main__")
"""


class OwnKernel(AsyncKernelManager):
    """This very interpreter, with pictures, whatever the kernel ``python3`` and ``MPLBACKEND`` stand for here."""

    @property
    def kernel_spec(self) -> KernelSpec:
        return KernelSpec(
            argv=[sys.executable, "-c", _START, "-f", "{connection_file}", "--log-level=CRITICAL"],
            env={"MPLBACKEND": "module://matplotlib_inline.backend_inline", "PYDEVD_DISABLE_FILE_VALIDATION": "1"},
            language="python",
        )
