"""Execute the book's notebooks."""

import json
import os
import sys
import tempfile
import time
from collections.abc import Iterable
from importlib import import_module, metadata
from pathlib import Path
from typing import Any

import joblib
import nbformat

from .._errors import ChapterError
from ..presentation.book import book_root as book_root
from ..presentation.book import notebooks as notebooks
from ..presentation.explorers import STATIC_VARIABLE
from ..running.fingerprint import fingerprint
from ..running.folders import atomic
from .kernel import OwnKernel

_ONE_THREAD = dict.fromkeys(("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS"), "1")


def read_notebook(path: Path) -> Any:
    return nbformat.read(path, as_version=4)


def code_cells(notebook: Any) -> list[Any]:
    return [cell for cell in notebook.cells if cell.cell_type == "code"]


def code_length(notebook: Any) -> int:
    """A rough guide to how long it runs. If the longest start first, no core ends up waiting for one of them."""
    return sum(len(cell.source) for cell in code_cells(notebook))


def execute(paths: Iterable[Path], cache: Path) -> dict[Path, Any]:
    """The notebooks with outputs computed by today's code, several at a time.

    Outputs are kept in `cache` under a digest of the notebook's code, the whole package and every installed version.
    Only a change of prose leaves them valid.
    """
    # On a new machine Matplotlib lists the fonts, and says so if that is slow. In a chapter, that would be a warning.
    import_module("matplotlib.font_manager")
    installed = sorted(f"{d.name} {d.version}" for d in metadata.distributions())
    books = {path: read_notebook(path) for path in paths}
    stores = {
        path: cache / f"{path.stem}.{fingerprint([cell.source for cell in code_cells(book)], installed)}.json"
        for path, book in books.items()
    }
    stale = [path for path in books if not stores[path].exists()]
    stale.sort(key=lambda path: code_length(books[path]), reverse=True)
    run = joblib.Parallel(n_jobs=min(4, joblib.cpu_count()), prefer="threads", batch_size=1)
    failures = run(joblib.delayed(_run)(path, stores[path]) for path in stale)
    if any(failures):
        raise ChapterError("\n".join(filter(None, failures)))
    for path, book in books.items():
        stored = json.loads(stores[path].read_text("utf-8"))
        for count, (cell, outputs) in enumerate(zip(code_cells(book), stored, strict=True), start=1):
            cell.outputs, cell.execution_count = [nbformat.from_dict(output) for output in outputs], count
    return books


def _run(path: Path, store: Path) -> str:
    """Execute one notebook in an empty folder, as a reader who downloaded it would. Returns what went wrong."""
    from nbclient import NotebookClient
    from nbclient.exceptions import CellExecutionError, DeadKernelError

    book, started = read_notebook(path), time.monotonic()
    environment = os.environ | _ONE_THREAD | {STATIC_VARIABLE: "1", "FBMC_PROGRESS": "0"}
    client = NotebookClient(book, timeout=1800, kernel_manager_class=OwnKernel)
    with tempfile.TemporaryDirectory() as folder:
        try:
            client.execute(cwd=folder, env=environment)
        except (CellExecutionError, DeadKernelError) as error:
            return f"{path.name} failed:\n{error}"
    outputs = [_joined(cell.outputs) for cell in code_cells(book)]
    if warned := [output.text for cell in outputs for output in cell if output.get("name") == "stderr"]:
        return f"{path.name} wrote a warning:\n{warned[0]}"
    if any("figure" in cell.metadata.get("mystnb", {}) and not _has_picture(cell) for cell in code_cells(book)):
        return f"{path.name} has a caption in a cell that shows no picture"
    for old in store.parent.glob(f"{path.stem}.*.json"):
        old.unlink()
    with atomic(store) as scratch:
        scratch.write_text(json.dumps(outputs), "utf-8")
    print(f"executed {path.name} in {time.monotonic() - started:.0f} s", file=sys.stderr, flush=True)
    return ""


def _joined(outputs: list[Any]) -> list[Any]:
    """Printed text arrives in pieces that vary with timing. Neighbours are joined, and stay in order among tables."""
    joined: list[Any] = []
    for output in outputs:
        if joined and output.output_type == "stream" and joined[-1].get("name") == output.name:
            joined[-1].text += output.text
        else:
            joined.append(output)
    return joined


def _has_picture(cell: Any) -> bool:
    return any(kind.startswith("image/") for output in cell.outputs for kind in output.get("data", {}))
