"""Profiles from CSV files, for `load_profile`."""

from __future__ import annotations

import os
from pathlib import Path

from ..channel.profiles import Profile, ProfileLike, spread_in_seconds
from .names import user_path
from .profile_csv import read_paths


def read_profile(text: str, sample_rate: float | str) -> tuple[Profile, Path] | None:
    """The profile that `text` names, perhaps with a delay spread, and its file. None if there is no such file."""
    path, spread = _file_and_spread(text)
    if not path.is_file():
        return None
    delays, powers_db = read_paths(path, spread_in_seconds(path.name, spread) if spread else None)
    name = f"{path.stem}:{spread}" if spread else path.stem
    return Profile.from_paths(delays, powers_db, sample_rate, name), path.resolve()


def _file_and_spread(text: str) -> tuple[Path, str]:
    file, _, spread = text.rpartition(":")
    if not os.path.isfile(user_path(text)) and os.path.isfile(user_path(file)):
        return user_path(file), spread
    return user_path(text), ""


def profile_file(name: ProfileLike) -> Path | None:
    """The file that a profile comes from, if it does."""
    path = None if isinstance(name, Profile) else _file_and_spread(os.fspath(name))[0]
    return path.resolve() if path and os.path.isfile(path) else None
