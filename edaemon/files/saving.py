"""Writes files for the user without ever losing one of theirs."""

import contextlib
import secrets
import shutil
from collections.abc import Iterator, Mapping
from pathlib import Path

from edaemon.model.errors import InputError


def save(files: Mapping[Path, bytes], *, replace: bool, source: Path | None = None) -> None:
    """All of them or none: half a fleet file may still be a valid fleet. `source` is never replaced."""
    replacements = {}
    with contextlib.ExitStack() as undo:
        for path, content in files.items():
            with _writing(path):
                new = path
                if path.exists():
                    _check_replaceable(path, replace, source)
                    new = replacements[path] = path.resolve().with_name(f".{secrets.token_hex(8)}.tmp")
                with new.open("xb") as file:
                    undo.callback(new.unlink, missing_ok=True)
                    file.write(content)
        for path, new in replacements.items():
            with _writing(path):
                shutil.copymode(path, new)
                new.replace(path.resolve())
        undo.pop_all()


def _check_replaceable(path: Path, replace: bool, source: Path | None) -> None:
    if not path.is_file():
        raise InputError(f"{path}: is not a file; name the file to write")
    if source and path.samefile(source):
        raise InputError(f"{path}: is the file being read; write to another name")
    if not replace:
        raise InputError(f"{path}: already exists; give --force to replace it, or write to another name")


@contextlib.contextmanager
def _writing(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise InputError(f"{path}: cannot be written: {error.strerror or error}") from None
