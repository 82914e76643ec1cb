"""The folder that keeps machine code, and the locks by which processes share it.

numba's own cache looks only at the file a function is in, so it would keep stale code after a function
it calls changes in another file. Here the folder is named after all the compiled source together.
"""

import contextlib
import functools
import os
import shutil
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

import platformdirs

from edaemon.curves.compiler.sources import source_digest

_UNUSED_FOR_S = 30 * 86400
_LONGEST_WAIT_S = 120.0  # for a lock: its holder may have been suspended
_RETRY_S = 0.05


class CompileError(Exception):
    """Code could not be compiled into the folder."""


def named_folder() -> Path:
    """Where the environment says that machine code belongs."""
    return _folder_in(os.environ.get("NUMBA_CACHE_DIR") or platformdirs.user_cache_dir())


def _folder_in(cache: str) -> Path:
    return Path(cache) / "edaemon" / "compiled" / source_digest()


def _make_writable(folder: Path) -> None:
    """Raises OSError. A new folder also clears away those of other versions that have long been unused."""
    if not folder.is_dir():
        folder.mkdir(parents=True, exist_ok=True)
        for other in folder.parent.iterdir():
            if other.stat().st_mtime < time.time() - _UNUSED_FOR_S:
                shutil.rmtree(other, ignore_errors=True)
    tempfile.TemporaryFile(dir=folder).close()
    folder.touch()


def check_named_folder() -> None:
    """Raises CompileError if it cannot be written."""
    try:
        _make_writable(named_folder())
    except OSError as error:
        raise CompileError(
            f"{named_folder()}: the compiled code cannot be written here ({error.strerror}); "
            "run this as a user who may write there, or set NUMBA_CACHE_DIR to another folder"
        ) from None


@functools.cache
def working_folder() -> Path | None:
    """The named folder if it can be written, else one in the user's cache, else none.

    An image or an administrator may have compiled into a folder that this user can only read. numba does not
    read from such a folder, so its code is copied.
    """
    named, own = named_folder(), _folder_in(platformdirs.user_cache_dir())
    for folder in (named, own):
        with contextlib.suppress(OSError):
            _make_writable(folder)
            if folder != named:
                _copy_newer(named, folder)
            return folder
    return None


def _copy_newer(source: Path, target: Path) -> None:
    with locked(target, "copying"), contextlib.suppress(OSError):
        for path in source.glob("*/*"):
            copy = target / path.relative_to(source)
            if not copy.exists() or copy.stat().st_mtime < path.stat().st_mtime:
                copy.parent.mkdir(exist_ok=True)
                shutil.copyfile(path, copy)


@contextlib.contextmanager
def locked(folder: Path | None, name: str) -> Iterator[None]:
    """Wait until no other process or thread holds this name. It only saves work, so it may go on without the lock."""
    with contextlib.ExitStack() as stack:
        with contextlib.suppress(OSError):
            if folder:
                _wait_for_lock(stack.enter_context((folder / f"{name}.lock").open("ab")).fileno())
        yield


def _wait_for_lock(descriptor: int) -> None:
    if sys.platform != "win32":
        import fcntl

        deadline = time.monotonic() + _LONGEST_WAIT_S
        while time.monotonic() < deadline:
            with contextlib.suppress(BlockingIOError):
                fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
                return
            time.sleep(_RETRY_S)
