"""The names of files, as users type them."""

import os
from pathlib import Path


def user_path(path: str | os.PathLike[str]) -> Path:
    """With ``~`` expanded, which a shell does not do inside quotes. A name such as ``~draft`` stays as it is."""
    return Path(os.path.expanduser(path))
