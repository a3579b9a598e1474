"""Where the book's notebooks are."""

from pathlib import Path

_PACKAGE = Path(__file__).parents[1]


def book_root() -> Path:
    """The folder with `_config.yml`: the checkout, or the copy inside an installed package."""
    checkout = _PACKAGE.parent
    return checkout if (checkout / "_toc.yml").exists() and (checkout / "book").is_dir() else _PACKAGE / "_book"


def notebooks(root: Path | None = None) -> list[Path]:
    folder = (root or book_root()) / "book"
    return sorted(path for path in folder.rglob("*.ipynb") if ".ipynb_checkpoints" not in path.parts)
