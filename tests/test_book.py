"""The committed chapters and the manual, without running the chapters."""

import base64
import re
import shutil
import subprocess
import sys
from operator import attrgetter

import nbformat
import numpy as np
import pytest
from numpy.testing import assert_allclose

import fbmc_core as fb
from fbmc_core import presentation
from fbmc_core._errors import ChapterError
from fbmc_core.command import chapters, cli, markup
from fbmc_core.command.chapters import book_root, code_cells, notebooks, read_notebook
from fbmc_core.extensions.catalogue import CATALOGUE
from fbmc_core.presentation.figure_data import MIME_TYPE

ROOT = book_root()
EACH_CHAPTER = pytest.mark.parametrize("path", notebooks(), ids=lambda path: path.stem)
NOTES = ("cheap-repairs", "downlink", "many-cells", "bit-error-rate", "prototypes", "mobility")
BRIEF = ("index", "tour", "scorecard", *NOTES)


def tags(cell):
    return cell.metadata.get("tags", [])


@EACH_CHAPTER
def test_chapter_is_committed_executed(path):
    """nbval compares nothing, and passes, where a cell was never run."""
    cells = code_cells(read_notebook(path))
    assert [cell.execution_count for cell in cells] == list(range(1, len(cells) + 1)), "run make notebooks"
    assert any(cell.outputs for cell in cells)
    assert not [out for cell in cells for out in cell.outputs if out.output_type == "error"]


@EACH_CHAPTER
def test_chapter_keeps_the_books_rules(path):
    book = read_notebook(path)
    assert f"book/{path.stem}\n" in (ROOT / "_toc.yml").read_text("utf-8")
    assert path.stat().st_size < 600_000
    for cell in code_cells(book):
        if any("image/png" in output.get("data", {}) for output in cell.outputs):
            assert cell.metadata.mystnb.figure.caption and cell.metadata.mystnb.image.alt
            assert all(MIME_TYPE in output.data for output in cell.outputs if "image/png" in output.get("data", {}))
        unchecked = [tag for tag in tags(cell) if tag.startswith("nbval")]
        assert not unchecked or {"explorer", "timing"} & set(tags(cell))
        assert ("explore(" in cell.source) == ("explorer" in tags(cell))
    prose = "\n".join(cell.source for cell in book.cells if cell.cell_type == "markdown")
    assert prose.count("<details") == prose.count("</details>")
    exercises = (0, 1) if path.stem in BRIEF else (2, 3)
    assert prose.count("<summary>Solution") in exercises


@EACH_CHAPTER
def test_shown_code_is_narrow_and_plotting_is_folded(path):
    shown = [cell.source for cell in code_cells(read_notebook(path)) if "hide-input" not in tags(cell)]
    assert [line for source in shown for line in source.splitlines() if len(line) > 88 or "panels(" in line] == []


def test_chapters_are_stored_in_plain_markdown_with_todays_numbers():
    books, _ = markup.plain_pages(ROOT)
    for path, book in books.items():
        assert book == read_notebook(path), "run make notebooks"
        prose = "".join(cell.source for cell in book.cells if cell.cell_type == "markdown")
        assert not re.search(r"\{[a-z:]+\}`|```\{|\$\$ \(", prose), path.name


def test_every_link_to_a_section_resolves_and_has_jupyterlabs_id():
    books, texts = markup.plain_pages(ROOT)  # raises if a link leads to no section
    stale = [path.name for path, book in books.items() if book != read_notebook(path)]
    stale += [path.name for path, text in texts.items() if text != path.read_text("utf-8")]
    assert stale == [], "run make notebooks"


@EACH_CHAPTER
def test_printed_links_name_no_section(path):
    """The site and JupyterLab have different ids for a section, and outputs are not translated."""
    outputs = [output for cell in code_cells(read_notebook(path)) for output in cell.outputs]
    printed = "".join(output.get("data", {}).get("text/markdown", "") for output in outputs)
    assert re.findall(r"\]\([\w.-]*#[^)]*\)", printed) == []


@pytest.mark.parametrize("m", [0, 37, 130, 255])
def test_the_tours_plain_numpy_equals_the_package(m):
    cells = code_cells(read_notebook(ROOT / "book/tour.ipynb"))
    (source,) = [cell.source for cell in cells if "method" in tags(cell)]
    assert re.findall(r"import \w+", source) == ["import numpy"]
    exec(source, tour := {})
    bank = fb.FilterBank(256, 4)
    h = fb.draw_channel(["ETU", "EVA", "PedB"], antennas=5, rng=m)
    y = fb.Frame(bank, h, rng=1, symbols=4).received(snr_db=10)
    equalizer = fb.TwoStage().design(bank, h)

    g = tour["stage1"](h)
    taps = tour["stage2"](g, m)
    estimates = np.transpose([tour["receive"](y, taps, m, n) for n in range(4)])

    assert_allclose(g, fb.HighRate().design(bank, h).coefficients, rtol=0, atol=1e-12)
    assert_allclose(taps, equalizer.coefficients[m], rtol=0, atol=1e-8)
    assert_allclose(estimates, equalizer.receive(y, symbols=4)[:, m], rtol=0, atol=1e-8)


def test_the_map_covers_the_paper_and_names_code_that_exists():
    text = (ROOT / "book/reference/paper-map.md").read_text("utf-8")
    spans = re.findall(r"^\| \((\d+)\)(?: (?:to|and) \((\d+)\))?", text, re.MULTILINE)
    assert [n for first, last in spans for n in range(int(first), int(last or first) + 1)] == list(range(1, 32))
    for name in re.findall(r"`([\w./]+)`", text):
        assert (ROOT / name).exists() if "/" in name else attrgetter(name)(fb)


def test_a_missing_tool_is_named_before_the_build(fbmc, tmp_path, monkeypatch):
    monkeypatch.setenv("CHROMIUM", str(tmp_path / "absent"))
    assert "needs Chromium: install it" in fbmc("book", "--pdf", "--out", tmp_path / "out", status=2)
    monkeypatch.setitem(sys.modules, "pypdf", None)
    assert "[pdf]" in fbmc("book", "--pdf", "--out", tmp_path / "out", status=2) and not (tmp_path / "out").exists()


def test_readme_shows_the_front_pages_picture():
    (cell,) = [cell for cell in read_notebook(ROOT / "book/index.ipynb").cells if "headline" in tags(cell)]
    assert (ROOT / "book/headline.png").read_bytes() == base64.b64decode(cell.outputs[0].data["image/png"])


def test_readme_example_runs_and_its_links_exist():
    readme, names = (ROOT / "README.md").read_text("utf-8"), {}
    exec(re.search(r"```python\n(.*?)```", readme, re.DOTALL)[1], names)
    assert (names["s_hat"] * names["s"] > 0).all()
    assert all((ROOT / link).exists() for link in re.findall(r"\]\((.*?)\)", readme))


def test_manual_covers_the_interface():
    api = (ROOT / "book/reference/api.md").read_text("utf-8")
    assert ".. fbmc-schemes::" in api
    api += "".join(f"`{type(entry.scheme).__name__}`" for entry in CATALOGUE.values())
    assert [name for name in [*fb.__all__, *presentation.__all__] if not re.search(rf"[.`]{name}\b", api)] == []
    manual = (ROOT / "book/reference/command-line.md").read_text("utf-8")
    commands = cli.parser()._subparsers._group_actions[0].choices.values()
    options = {option for command in commands for option in re.findall(r"--[a-z-]+", command.format_usage())}
    assert len(options) > 25 and [option for option in options if option not in manual] == []


def write_notebook(path, code):
    kernel = {"kernelspec": {"name": "python3", "display_name": "Python 3"}}
    nbformat.write(nbformat.v4.new_notebook(cells=[nbformat.v4.new_code_cell(code)], metadata=kernel), path)
    return path


@pytest.mark.runs
def test_a_change_in_the_package_executes_chapters_again(tmp_path):
    shutil.copytree(ROOT / "fbmc_core", tmp_path / "fbmc_core", ignore=shutil.ignore_patterns("__pycache__"))
    write_notebook(tmp_path / "a.ipynb", "import os; print(os.urandom(8).hex())")
    code = "from pathlib import Path; from fbmc_core.command.chapters import execute\n"
    code += "print(execute([path := Path('a.ipynb')], Path('cache'))[path].cells[0].outputs[0].text)"

    def output():
        return subprocess.check_output([sys.executable, "-c", code], cwd=tmp_path)

    first = output()
    assert output() == first
    with open(tmp_path / "fbmc_core/equalizers/stage2.py", "a") as file:
        file.write("# changed\n")
    assert output() != first


@pytest.mark.parametrize("code", ["1 / 0", "import warnings; warnings.warn('by zero')"])
def test_a_failure_or_warning_in_a_chapter_stops_the_build(tmp_path, code):
    with pytest.raises(ChapterError, match="by zero"):
        chapters.execute([write_notebook(tmp_path / "a.ipynb", code)], tmp_path / "cache")
