"""The --plot and --report files. Each is checked before the work, so that a slip does not waste it."""

import os
from collections.abc import Sequence
from pathlib import Path
from typing import Annotated

import typer

from edaemon.cli.common import note
from edaemon.model.errors import InputError

PICTURES = (".png", ".svg", ".pdf")

PlotOption = Annotated[Path | None, typer.Option(metavar="FILE", help="Also draw it, in a .png, .svg or .pdf file.")]


def check_output(flag: str, path: Path | None, suffixes: Sequence[str] = PICTURES) -> None:
    """The ending keeps a fleet or a load file from being overwritten by a slip of the arguments."""
    if path is None:
        return
    if path.suffix.lower() not in suffixes:
        raise InputError(f"{flag} {path}: the name must end in {' or '.join(suffixes)}")
    if os.path.isdir(path) or not os.path.isdir(path.parent):  # noqa: PTH112
        raise InputError(f"{flag} {path}: cannot be written there; give a file name in a folder that exists")


def write_output(path: Path, content: bytes) -> None:
    from edaemon.files.saving import save

    save({path: content}, replace=True)
    note(f"wrote {path}")
