"""Store fresh outputs in the checkout's notebooks: `python -m fbmc_core.command.refresh [NOTEBOOK ...]`."""

import base64
import sys
from pathlib import Path
from typing import Any

import nbformat

from .._errors import ChapterError
from .chapters import book_root, code_cells, execute, notebooks, read_notebook
from .markup import store_plain

_PLACEHOLDER = "Run this cell to start the explorer.\n"


def refresh(paths: list[Path]) -> None:
    """Rewrite only the notebooks whose results changed. Explorers' precomputed data is left out."""
    for path, book in execute(paths, book_root() / "_build" / ".executed").items():
        for cell in code_cells(book):
            if "explorer" in cell.metadata.get("tags", []):
                cell.outputs = [nbformat.v4.new_output("stream", text=_PLACEHOLDER)]
            if "headline" in cell.metadata.get("tags", []):  # the README shows the front page's picture
                picture = next(output.data["image/png"] for output in cell.outputs if "data" in output)
                path.with_name("headline.png").write_bytes(base64.b64decode(picture))
        if _results(book) != _results(read_notebook(path)):
            nbformat.write(book, path)
            print(f"updated {path.name}")


def _results(book: Any) -> list[Any]:
    """Timings differ on every run, so they alone are no reason to rewrite a notebook."""
    return [
        (cell.execution_count, bool(cell.outputs) if "timing" in cell.metadata.get("tags", []) else cell.outputs)
        for cell in code_cells(book)
    ]


if __name__ == "__main__":
    try:
        store_plain(book_root())
        refresh([Path(name).resolve() for name in sys.argv[1:]] or notebooks())
    except ChapterError as error:
        sys.exit(str(error))
