"""Build the book. This module is also the Sphinx extension that `_config.yml` loads.

Jupyter Book's own cache does not notice a change in an imported package, and would keep old numbers.
So its execution is off, and this extension hands it notebooks that `chapters.execute` has run.
"""

from pathlib import Path
from typing import Any

import nbformat
from sphinx.util.docutils import SphinxDirective

from .._checks import ChapterError
from ..equalizers.catalogue import CATALOGUE
from ..simulation.folders import claimed
from .chapters import book_root, execute, notebooks


def build_book(out: Path) -> Path:
    """Execute the chapters and write the site to `out`/html, with warnings as errors. Returns its front page."""
    with claimed(out):
        return _build(book_root(), out.resolve() / "html")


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
            source[0] = nbformat.writes(book)

    app.add_directive("fbmc-schemes", _Schemes)
    app.connect("env-get-outdated", run_chapters)
    app.connect("source-read", insert_outputs)
    app.connect("html-page-context", _drop_thebe, priority=900)
    return {"parallel_read_safe": True}


def _cache(site: Path) -> Path:
    return site.parent / ".executed"


def _drop_thebe(app: Any, page: str, template: str, context: dict[str, Any], doctree: Any) -> None:
    """The book does not use Thebe, whose script throws an error on every page."""
    scripts = context.get("script_files", [])
    scripts[:] = [js for js in scripts if "thebe" not in f"{js.filename}{js.attributes.get('body', '')}".lower()]
