"""Progress bars come and go with the machine's speed, so they are off while nbval compares outputs."""

import os

os.environ["FBMC_PROGRESS"] = "0"
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
