"""Compiles functions with numba, and keeps the machine code between runs.

numba's own cache looks only at the file a function is in, so it would keep stale code after a function
it calls changes in another file. Here the cache folder is named after all the compiled source together.
"""

import contextlib
import hashlib
import os
import shutil
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import platformdirs
from numba.core.caching import FunctionCache

Function = TypeVar("Function", bound=Callable[..., Any])

_UNUSED_FOR_S = 30 * 86400

# Called before each compilation, so that a program can explain the wait.
before_compiling: list[Callable[[], None]] = []


def _source_digest() -> str:
    digest = hashlib.sha256()
    for path in sorted(Path(__file__).parent.parent.rglob("*.py")):
        source = path.read_bytes()
        if path.parent.name == "curves" or b"@compiled" in source:
            digest.update(source)
    return digest.hexdigest()[:16]


def _writable_folder() -> Path | None:
    parent = Path(os.environ.get("NUMBA_CACHE_DIR") or platformdirs.user_cache_dir()) / "edaemon" / "compiled"
    folder = parent / SOURCE_DIGEST
    try:
        if not folder.is_dir():
            folder.mkdir(parents=True, exist_ok=True)
            for other in parent.iterdir():
                if other.stat().st_mtime < time.time() - _UNUSED_FOR_S:
                    shutil.rmtree(other, ignore_errors=True)
        tempfile.TemporaryFile(dir=folder).close()
        folder.touch()
    except OSError:
        return None
    return folder


SOURCE_DIGEST = _source_digest()
CACHE_FOLDER = _writable_folder()


class _ForgivingCache(FunctionCache):
    """A damaged entry or a full disk costs a compilation, never the run."""

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        try:
            return super().load_overload(sig, target_context)  # type: ignore[no-untyped-call]
        except Exception:  # unpickling damaged bytes can raise anything
            with contextlib.suppress(OSError):
                self.flush()  # type: ignore[no-untyped-call]
            return None

    def save_overload(self, sig: Any, data: Any) -> None:
        with contextlib.suppress(Exception):
            super().save_overload(sig, data)  # type: ignore[no-untyped-call]


class _Announcer(numba.core.event.Listener):
    def on_start(self, event: Any) -> None:
        if event.data["dispatcher"].py_func.__module__.startswith("edaemon."):
            for callback in before_compiling:
                callback()

    def on_end(self, event: Any) -> None:
        """Nothing happens after a compilation."""


numba.core.event.register("numba:compile", _Announcer())  # type: ignore[no-untyped-call]


def compiled(function: Function) -> Function:
    """A function that Python calls. It releases the GIL, and its machine code is cached."""
    dispatcher: Any = numba.njit(nogil=True, error_model="numpy", no_cfunc_wrapper=True)(function)
    if CACHE_FOLDER is not None and not os.environ.get("NUMBA_DISABLE_JIT"):
        config: Any = numba.config
        usual, config.CACHE_DIR = config.CACHE_DIR, str(CACHE_FOLDER)
        try:
            dispatcher._cache = _ForgivingCache(function)  # type: ignore[no-untyped-call]
        finally:
            config.CACHE_DIR = usual
    return cast(Function, dispatcher)


def compiled_part(function: Function) -> Function:
    """A function that only compiled code may call; its code is cached as part of its callers."""
    return cast(
        Function, numba.extending.register_jitable(error_model="numpy", no_cfunc_wrapper=True)(function)
    )
