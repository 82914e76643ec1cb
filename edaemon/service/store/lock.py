"""Keeps a state folder to one daemon."""

import contextlib
import fcntl
import os
from collections.abc import Iterator
from pathlib import Path

from edaemon.model.errors import InputError


@contextlib.contextmanager
def exclusively(folder: Path) -> Iterator[None]:
    """The lock is on the folder itself, so it needs no room on the disk, and it ends with the process.

    A folder that cannot be opened at all is left for the store to report.
    """
    with contextlib.ExitStack() as stack:
        try:
            for each in (folder.parent, folder):  # a shadow's is inside the controller's
                each.mkdir(parents=True, exist_ok=True, mode=0o700)
            descriptor = os.open(folder, os.O_RDONLY)
            stack.callback(os.close, descriptor)
            fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise InputError(
                f"another daemon is using the state folder {folder}; "
                "stop it, or give this one its own state_dir (EDAEMON_STATE_DIR)"
            ) from None
        except OSError:
            pass
        yield
