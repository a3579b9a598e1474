"""The plain form of links and equations, on a book of two chapters and one .md page."""

import nbformat
import pytest

from fbmc_core._errors import ChapterError
from fbmc_core.command.chapters import read_notebook
from fbmc_core.command.markup import as_myst, store_plain
from fbmc_core.command.sections import with_slugs

TOC = "root: book/index\nfile: book/one\nfile: book/two\nfile: book/reference/manual\n"
TWO = """# Two: the end
## Is our R2 the paper's?
### Single-tap&PDP (again)
## From γ to bits
## Exercises
```python
# A comment
```"""
EQUATION = "$$\nx = 1\n$$ (eq-x)"


def write_book(root, one, two=TWO, manual=""):
    (root / "book/reference").mkdir(parents=True)
    (root / "_toc.yml").write_text(TOC)
    (root / "book/references.bib").touch()
    (root / "book/reference/manual.md").write_text(f"# Manual\n## The `fbmc` command\n{manual}", "utf-8")
    for name, text in {"one": f"# One\n## Only here\n## Exercises\n{one}", "two": two}.items():
        cell = nbformat.v4.new_markdown_cell(text)
        nbformat.write(nbformat.v4.new_notebook(cells=[cell]), root / f"book/{name}.ipynb")


@pytest.mark.parametrize(
    ("written", "stored"),
    [
        ("#only-here", "#Only-here"),
        ("one.ipynb#exercises", "one.ipynb#Exercises"),
        ("two.ipynb#is-our-r2-the-papers", "two.ipynb#Is-our-R2-the-paper's?"),
        ("two.ipynb#single-tappdp-again", "two.ipynb#Single-tap&PDP-(again)"),
        ("two.ipynb#two-the-end", "two.ipynb#2.-Two:-the-end"),
        ("reference/manual.md#the-fbmc-command", "reference/manual.md#The-fbmc-command"),
        ("https://example.org/a.md#Part", "https://example.org/a.md#Part"),
    ],
)
def test_a_link_is_stored_for_jupyterlab_and_turned_back_for_the_site(tmp_path, written, stored):
    write_book(tmp_path, f"(See [this]({written}).)")
    store_plain(tmp_path)
    book = read_notebook(tmp_path / "book/one.ipynb")
    assert book.cells[0].source.endswith(f"(See [this]({stored}).)")
    assert as_myst(book).cells[0].source.endswith(f"(See [this]({written}).)")


def test_a_link_names_its_own_file_if_another_page_has_the_same_heading(tmp_path):
    write_book(tmp_path, "[this](#exercises)")
    store_plain(tmp_path)
    assert read_notebook(tmp_path / "book/one.ipynb").cells[0].source.endswith("(one.ipynb#Exercises)")


def test_links_in_md_pages_are_stored_likewise_but_examples_are_left(tmp_path):
    examples = "`[a](#Absent)`\n```\n[b](#Absent)\n```\n"
    write_book(tmp_path, "", manual=f"{examples}[this](../one.ipynb#only-here)")
    store_plain(tmp_path)
    stored = (tmp_path / "book/reference/manual.md").read_text("utf-8")
    assert stored.endswith(f"{examples}[this](../one.ipynb#Only-here)")
    assert with_slugs(stored).endswith(f"{examples}[this](../one.ipynb#only-here)")


@pytest.mark.parametrize("link", ["#absent", "two.ipynb#only-here", "two.ipynb#a-comment", "three.ipynb#exercises"])
def test_every_link_to_no_section_is_named(tmp_path, link):
    write_book(tmp_path, f"[this]({link})", manual="[that](#gone)")
    with pytest.raises(ChapterError) as refusal:
        store_plain(tmp_path)
    assert str(refusal.value).splitlines() == [
        f"one.ipynb links to {link}, which is no section",
        "manual.md links to #gone, which is no section",
    ]


def test_a_link_that_jupyterlab_cannot_follow_is_refused(tmp_path):
    write_book(tmp_path, "[this](two.ipynb#from-γ-to-bits)")
    with pytest.raises(ChapterError, match="one.ipynb links to two.ipynb#from-γ-to-bits.*in ASCII"):
        store_plain(tmp_path)


def test_an_equation_begins_a_cell_that_other_chapters_link_to(tmp_path):
    text = f"# Two\n\n{EQUATION}\n\nis {{eq}}`eq-x`."
    write_book(tmp_path, "{eq}`eq-x`", two=text)
    store_plain(tmp_path)
    one, two = (read_notebook(tmp_path / f"book/{name}.ipynb") for name in ("one", "two"))
    assert one.cells[0].source.endswith("[(2.1)](two.ipynb#cell-id=eq-x)")
    assert two.cells[1].id == "eq-x"
    assert two.cells[1].source.endswith("is [(2.1)](#eq-x).")
    assert as_myst(one).cells[0].source.endswith("{eq}`eq-x`")
    assert [cell.source for cell in as_myst(two).cells] == [text]


def test_text_can_be_put_before_an_equation_that_follows_code(tmp_path):
    write_book(tmp_path, "")
    path = tmp_path / "book/two.ipynb"
    book = read_notebook(path)
    book.cells += [nbformat.v4.new_code_cell("x = 1"), nbformat.v4.new_markdown_cell(EQUATION)]
    nbformat.write(book, path)
    store_plain(tmp_path)
    book = read_notebook(path)
    assert [cell.id for cell in book.cells[2:]] == ["eq-x"]

    book.cells[2].source = f"Hence\n\n{book.cells[2].source}"
    nbformat.write(book, path)
    store_plain(tmp_path)
    before, equation = read_notebook(path).cells[2:]
    assert (before.source, equation.id) == ("Hence", "eq-x")


def test_a_solution_is_not_split_at_its_equation(tmp_path):
    write_book(tmp_path, f"<details><summary>Solution</summary>\n\n{EQUATION}")
    store_plain(tmp_path)
    (cell,) = read_notebook(tmp_path / "book/one.ipynb").cells
    assert r"\tag{1.1}" in cell.source
