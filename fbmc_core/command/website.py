"""Build the book. This module is also the Sphinx extension that `_config.yml` loads.

Jupyter Book's own cache does not notice a change in an imported package, and would keep old numbers.
So its execution is off, and this extension hands it notebooks that `chapters.execute` has run.
"""

from itertools import groupby
from pathlib import Path
from typing import Any

import nbformat
from sphinx.util.docutils import SphinxDirective

from .._errors import ChapterError
from ..extensions.catalogue import CATALOGUE
from ..presentation.figure_data import MIME_TYPE
from ..running.folders import claimed
from .chapters import book_root, code_cells, execute, notebooks
from .markup import as_myst
from .pdf import check_tools, print_book
from .sections import with_slugs


def build_book(out: Path, pdf: bool = False) -> list[Path]:
    """Execute the chapters and write the site to `out`/html, with warnings as errors. Returns what to open."""
    if pdf:
        check_tools()
    with claimed(out):
        made = [_build(book_root(), site := out.resolve() / "html")]
        (site / ".nojekyll").touch()  # or GitHub Pages would leave out the folders that start with an underscore
        if pdf:
            made.append(site.with_name("book.pdf"))
            print_book(book_root(), site, made[-1])
    return made


def _build(root: Path, site: Path) -> Path:
    from jupyter_book.sphinx import build_sphinx

    execute(notebooks(root), _cache(site))  # before Sphinx starts, so that a failure is reported plainly
    failed = build_sphinx(
        root,
        site,
        noconfig=True,
        path_config=root / "_config.yml",
        confoverrides={"external_toc_path": (root / "_toc.yml").as_posix(), "latex_individualpages": False},
        freshenv=True,
        warningiserror=True,
        keep_going=True,
        quiet=True,
    )
    if failed:
        raise ChapterError("the book did not build cleanly; see the messages above")
    return site / "index.html"


class _Schemes(SphinxDirective):
    """Documents every class in the table of schemes."""

    def run(self) -> list[Any]:
        names = dict.fromkeys(type(entry.scheme).__name__ for entry in CATALOGUE.values())
        entries = [f".. autoclass:: fbmc_core.{name}\n   :members:\n   :exclude-members: label\n" for name in names]
        return self.parse_text_to_nodes("\n".join(entries))


def setup(app: Any) -> dict[str, Any]:
    executed: dict[Path, Any] = {}

    def run_chapters(app: Any, env: Any, *_: Any) -> list[str]:
        executed.update(execute(notebooks(Path(app.srcdir)), _cache(Path(app.outdir))))
        return list(env.found_docs)  # every page is read again

    def insert_outputs(app: Any, docname: str, source: list[str]) -> None:
        if book := executed.get(Path(app.env.doc2path(docname))):
            source[0] = nbformat.writes(_for_sphinx(book))
        else:
            source[0] = with_slugs(source[0])

    app.add_directive("fbmc-schemes", _Schemes)
    app.connect("env-get-outdated", run_chapters)
    app.connect("source-read", insert_outputs)
    app.connect("html-page-context", _drop_thebe, priority=900)
    return {"parallel_read_safe": True}


def _for_sphinx(book: Any) -> Any:
    """In MyST, and without the figures' records, which are only for the tests."""
    book = as_myst(book)
    for output in (output for cell in code_cells(book) for output in cell.outputs):
        output.get("data", {}).pop(MIME_TYPE, None)
    book.cells = [part for cell in book.cells for part in _figures_apart(cell)]
    for cell in code_cells(book):
        if "parameters" in cell.metadata.get("tags", []):
            cell.metadata["mystnb"] = {
                f"code_prompt_{verb}": f"{verb.title()} the parameters" for verb in ("show", "hide")
            }
    return book


def _figures_apart(cell: Any) -> list[Any]:
    """MyST would put a figure's caption below every table of its cell too, so those get cells of their own."""
    if "figure" not in cell.metadata.get("mystnb", {}) or not cell.outputs:
        return [cell]
    parts: list[Any] = []
    for is_figure, outputs in groupby(cell.outputs, lambda output: "image/png" in output.get("data", {})):
        metadata = cell.metadata | ({"tags": ["remove-input"]} if parts else {})
        metadata = metadata if is_figure else {"tags": metadata.get("tags", [])}
        # MyST drops a cell with no source, outputs and all. So later parts keep theirs, and do not show it.
        parts.append(nbformat.v4.new_code_cell(cell.source, outputs=list(outputs), metadata=metadata))
    return parts


def _cache(site: Path) -> Path:
    return site.parent / ".executed"


def _drop_thebe(app: Any, page: str, template: str, context: dict[str, Any], doctree: Any) -> None:
    """The book does not use Thebe, whose script throws an error on every page."""
    scripts = context.get("script_files", [])
    scripts[:] = [js for js in scripts if "thebe" not in f"{js.filename}{js.attributes.get('body', '')}".lower()]
