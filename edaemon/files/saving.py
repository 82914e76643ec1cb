"""Writes a file for the user without ever losing one of theirs."""

import secrets
import shutil
from pathlib import Path

from edaemon.model.errors import InputError


def save(path: Path, content: bytes, *, replace: bool, source: Path | None = None) -> None:
    """`source`, which the content was made from, is never replaced."""
    try:
        if not path.exists():
            _create(path, content)
        elif not path.is_file():
            raise InputError(f"{path}: is not a file; name the file to write")
        elif source and path.samefile(source):
            raise InputError(f"{path}: is the file being read; write to another name")
        elif not replace:
            raise InputError(f"{path}: already exists; give --force to replace it, or write to another name")
        else:
            target = path.resolve()
            whole = target.with_name(f".{secrets.token_hex(8)}.tmp")
            _create(whole, content)
            shutil.copymode(target, whole)
            whole.replace(target)
    except OSError as error:
        raise InputError(f"{path}: cannot be written: {error.strerror or error}") from None


def _create(path: Path, content: bytes) -> None:
    """Half a fleet file may still be a valid fleet, so a write that fails leaves nothing."""
    file = path.open("xb")
    try:
        with file:
            file.write(content)
    except BaseException:
        path.unlink()
        raise
