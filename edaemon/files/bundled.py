"""Test systems, shipped with the package: NAME.toml, and NAME.csv if it has a load."""

import os
from pathlib import Path

from edaemon.model.errors import InputError, suggestion

_FOLDER = Path(__file__).parent / "cases"


def names(suffix: str) -> list[str]:
    return sorted(each.stem for each in _FOLDER.glob(f"*{suffix}"))


def path(name: str, suffix: str) -> Path:
    return _FOLDER / f"{name}{suffix}"


def locate(source: str | os.PathLike[str], suffix: str, kind: str) -> Path:
    """The user's own file if there is one by that name, else the bundled one."""
    name = os.fspath(source)
    # os.path, unlike Path, answers False for a name that is too long or holds a NUL.
    exists, is_folder = os.path.exists(name), os.path.isdir(name)  # noqa: PTH110, PTH112
    if (is_folder or not exists) and name in names(suffix):
        return path(name, suffix)
    if exists:
        return Path(name)
    if Path(name).suffix or os.sep in name:
        raise InputError(f"{name}: no such file")
    raise InputError(f"{name}: no such file or bundled {kind}; {suggestion(name, names(suffix))}")
