"""Chapters are stored in plain Markdown, which reads well in JupyterLab, and turned into MyST for the site.

An author may write either. `python -m fbmc_core.command.markup` stores the plain form, with today's numbers.

    MyST                          plain
    $$ … $$ (eq-name)             a new cell with the id eq-name: an anchor, and $$ … \\tag{5.2} $$
    {eq}`eq-name`                 [(5.2)](#eq-name), or from afar [(5.2)](stage2.ipynb#cell-id=eq-name)
    [text](stage2.ipynb#the-fit)  [text](stage2.ipynb#The-fit), also in the .md pages
    {cite:p}`key`                 [[Author et al., 2014]](reference/sources.md "key")
    a caption in cell metadata    also a Markdown cell below the figure

In a notebook that it has yet to open, JupyterLab finds a cell but no anchor. That is why an equation begins a cell.
"""

import re
import sys
from copy import deepcopy
from pathlib import Path
from typing import Any

import nbformat

from .._errors import ChapterError
from .chapters import book_root, notebooks, read_notebook
from .sections import Sections, with_slugs

_DISPLAY = re.compile(r"^\$\$\n((?:(?!\$\$).)*?)\n\$\$ \((eq-[\w-]+)\)$", re.MULTILINE | re.DOTALL)
_TAGGED = re.compile(r'<a id="(eq-[\w-]+)"></a>\n\n\$\$\n(.*?)\n\\tag\{[\d.]+\}\n\$\$', re.DOTALL)


def pages(root: Path) -> list[str]:
    """The book's pages in order, such as ``book/stage2``."""
    return re.findall(r"(?:root|file): (\S+)", (root / "_toc.yml").read_text("utf-8"))


def chapter_numbers(root: Path) -> dict[str, int]:
    """The front page and the Reference have none."""
    names = [Path(page).name for page in pages(root)[1:] if Path(page).parent.name == "book"]
    return {name: number for number, name in enumerate(names, start=1)}


def as_myst(book: Any) -> Any:
    book = deepcopy(book)
    uncaptioned = [cell for cell in book.cells if "caption" not in cell.metadata.get("tags", [])]
    book.cells = _rejoined(uncaptioned)
    for cell in book.cells:
        if cell.cell_type == "markdown":
            text = _TAGGED.sub(r"$$\n\2\n$$ (\1)", re.sub(r"\A# \d+\. ", "# ", cell.source))
            text = re.sub(r"\[\([\d.]+\)\]\([\w.-]*#(?:cell-id=)?(eq-[\w-]+)\)", r"{eq}`\1`", text)
            text = re.sub(r'\[\[[^\]]*\]\]\(reference/sources\.md "([^"]+)"\)', r"{cite:p}`\1`", text)
            cell.source = with_slugs(text)
        else:
            cell.metadata.pop("jupyter", None)
    return book


def _rejoined(cells: list[Any]) -> list[Any]:
    """Undoes `_split_at_equations`."""
    joined: list[Any] = []
    for cell in cells:
        if cell.cell_type != "markdown" or not cell.id.startswith("eq-"):
            joined.append(cell)
        elif joined and joined[-1].cell_type == "markdown":
            joined[-1].source += f"\n\n{cell.source}"
        else:
            cell.id = f"at-{cell.id}"  # frees the label, in case text is put before the equation
            joined.append(cell)
    return joined


def plain_pages(root: Path) -> tuple[dict[Path, Any], dict[Path, str]]:
    """The notebooks and the .md pages as they should be stored, with JupyterLab's ids in their links to sections."""
    books = _numbered_books(root)
    files = [root / f"{page}.md" for page in pages(root)]
    texts = {path: path.read_text("utf-8") for path in files if path.exists()}
    prose = {path: "\n".join(cell.source for cell in _markdown_cells(book)) for path, book in books.items()}
    sections = Sections(prose | texts)
    for path, book in books.items():
        for cell in _markdown_cells(book):
            cell.source = sections.with_ids(cell.source, path)
    texts = {path: sections.with_ids(text, path) for path, text in texts.items()}
    if sections.faults:
        raise ChapterError("\n".join(sections.faults))
    return books, texts


def _markdown_cells(book: Any) -> list[Any]:
    return [cell for cell in book.cells if cell.cell_type == "markdown"]


def _numbered_books(root: Path) -> dict[Path, Any]:
    books, numbers = {path: as_myst(read_notebook(path)) for path in notebooks(root)}, chapter_numbers(root)
    equations: dict[str, tuple[str, str]] = {}
    for path, book in books.items():
        labels = [match[2] for cell in book.cells for match in _DISPLAY.finditer(cell.source)]
        equations |= {label: (path.name, f"{numbers.get(path.stem, 0)}.{k}") for k, label in enumerate(labels, start=1)}
    works = _short_names(root / "book/references.bib")
    for path, book in books.items():
        try:
            book.cells = [new for cell in book.cells for new in _plain_cells(cell, path.name, equations, works)]
        except KeyError as error:
            raise ChapterError(f"{path.name} refers to {error}, which is no equation and no cited work") from None
        if path.stem in numbers:
            book.cells[0].source = book.cells[0].source.replace("# ", f"# {numbers[path.stem]}. ", 1)
    return books


def _plain_cells(cell: Any, file: str, equations: dict[str, tuple[str, str]], works: dict[str, str]) -> list[Any]:
    def display(match: re.Match[str]) -> str:
        return f'<a id="{match[2]}"></a>\n\n$$\n{match[1]}\n\\tag{{{equations[match[2]][1]}}}\n$$'

    def reference(match: re.Match[str]) -> str:
        home, number = equations[match[1]]
        address = f"#{match[1]}" if home == file else f"{home}#cell-id={match[1]}"
        return f"[({number})]({address})"

    def citation(match: re.Match[str]) -> str:
        return f'[[{"; ".join(works[key] for key in match[1].split(","))}]](reference/sources.md "{match[1]}")'

    if cell.cell_type == "markdown":
        text = re.sub(r"\{eq\}`([^`]+)`", reference, _DISPLAY.sub(display, cell.source))
        cell.source = re.sub(r"\{cite:p\}`([^`]+)`", citation, text)
        return _split_at_equations(cell)
    if "hide-input" in cell.metadata.get("tags", []):
        cell.metadata["jupyter"] = {"source_hidden": True}
    if caption := cell.metadata.get("mystnb", {}).get("figure", {}).get("caption"):
        below = nbformat.v4.new_markdown_cell(f"> **Figure.** {caption}", metadata={"tags": ["caption"]})
        below.id = f"{cell.id[:50]}-caption"
        return [cell, below]
    return [cell]


def _split_at_equations(cell: Any) -> list[Any]:
    """A solution stays whole, since JupyterLab folds no further than the end of the cell."""
    unfolded, fold, folded = cell.source.partition("<details")
    opening, *rest = re.split(r'\n*<a id="(eq-[\w-]+)"></a>', unfolded)
    cell.source = opening
    parts = [cell] if opening or not rest else []
    for label, text in zip(rest[::2], rest[1::2], strict=True):
        parts.append(nbformat.v4.new_markdown_cell(f'<a id="{label}"></a>{text}', id=label))
    parts[-1].source += fold + folded
    return parts


def _short_names(bibliography: Path) -> dict[str, str]:
    from pybtex.database import parse_file

    names = {}
    for key, entry in parse_file(bibliography).entries.items():
        authors = [person.rich_last_names[-1].render_as("text") for person in entry.persons.get("author", [])]
        who = f"{authors[0]} et al." if len(authors) > 2 else " and ".join(authors)
        title = re.sub(r"[{}]", "", entry.fields["title"])
        names[key] = ", ".join(filter(None, [who or f"“{' '.join(title.split()[:3])} …”", entry.fields.get("year")]))
    return names


def store_plain(root: Path) -> None:
    books, texts = plain_pages(root)
    for path, book in books.items():
        if book != read_notebook(path):
            nbformat.write(book, path)
    for path, text in texts.items():
        if text != path.read_text("utf-8"):
            path.write_text(text, "utf-8", newline="\n")


if __name__ == "__main__":
    try:
        store_plain(book_root())
    except ChapterError as error:
        sys.exit(str(error))
