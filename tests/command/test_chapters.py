"""Executing notebooks."""

import json
import sys

import nbformat
import pytest
from setups import QUICK, pictures, write_plot

from fbmc_core._errors import ChapterError
from fbmc_core.command import chapters


@pytest.fixture
def foreign_kernel(tmp_path, monkeypatch):
    """The name python3 stands for something else, as it may outside a virtual environment."""
    (folder := tmp_path / "jupyter/kernels/python3").mkdir(parents=True)
    spec = {"argv": [sys.executable, "-c", "exit(1)"], "display_name": "Other", "language": "python"}
    (folder / "kernel.json").write_text(json.dumps(spec))
    monkeypatch.setenv("JUPYTER_PATH", str(tmp_path / "jupyter"))


@pytest.mark.runs
def test_chapters_run_in_this_interpreter_and_with_pictures(tmp_path, foreign_kernel, monkeypatch, fbmc):
    monkeypatch.setenv("MPLBACKEND", "Agg")
    (book,) = chapters.execute([write_plot(tmp_path / "a.ipynb")], tmp_path / "cache").values()
    assert book.cells[0].outputs[0].text.strip() == sys.executable and pictures(book) == 1
    fbmc("figure", *QUICK, "--out", tmp_path / "out")
    assert pictures(nbformat.read(tmp_path / "out/sir-vs-taps.ipynb", 4)) == 1


def test_the_chapter_with_the_most_code_starts_first(tmp_path, monkeypatch):
    for name, lines in {"a": 2, "b": 3, "c": 1}.items():
        book = nbformat.v4.new_notebook(cells=[nbformat.v4.new_code_cell("pass\n" * lines)])
        nbformat.write(book, tmp_path / f"{name}.ipynb")
    monkeypatch.setattr(chapters, "_run", lambda path, store: path.stem)  # each fails, with its name as the message
    with pytest.raises(ChapterError, match="b\na\nc"):
        chapters.execute(sorted(tmp_path.iterdir()), tmp_path / "cache")
