"""Compiles functions with numba, and keeps the machine code between runs.

numba's own cache looks only at the file a function is in, so it would keep stale code after a function
it calls changes in another file. Here the cache folder is named after all the compiled source together.

Two private parts of numba are used, and tests/curves fails if either changes. Its public cache raises on a
damaged file or a full disk, so `_cache` is replaced. `_nrt` turns off reference counts in inner loops.
"""

import contextlib
import hashlib
import os
import shutil
import tempfile
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import platformdirs
from numba.core.caching import FunctionCache

Function = TypeVar("Function", bound=Callable[..., Any])

_UNUSED_FOR_S = 30 * 86400
# Division follows IEEE 754, so the kernels can use infinities.
_OPTIONS: dict[str, Any] = {"error_model": "numpy", "no_cfunc_wrapper": True}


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


class _Notice(numba.core.event.Listener):
    def __init__(self, say: Callable[[str], object]) -> None:
        self._say: Callable[[str], object] | None = say

    def on_start(self, event: Any) -> None:
        say, self._say = self._say, None
        if say and CACHE_FOLDER:
            say("compiling solver code on its first use; it takes up to a minute, and is kept for later runs")
        elif say:
            say("compiling the solver; no cache folder is writable, so set NUMBA_CACHE_DIR to do this only once")

    def on_end(self, event: Any) -> None:
        """Only the start is announced."""


@contextlib.contextmanager
def announcing(say: Callable[[str], object]) -> Iterator[None]:
    """Explain the wait, once, if anything has to be compiled meanwhile."""
    with numba.core.event.install_listener("numba:compile", _Notice(say)):
        yield


def compiled(function: Function) -> Function:
    """A function that Python calls. It releases the GIL, and its machine code is cached."""
    dispatcher: Any = numba.njit(nogil=True, **_OPTIONS)(function)
    if CACHE_FOLDER is not None and not os.environ.get("NUMBA_DISABLE_JIT"):
        config: Any = numba.config
        usual, config.CACHE_DIR = config.CACHE_DIR, str(CACHE_FOLDER)
        try:
            dispatcher._cache = _ForgivingCache(function)  # type: ignore[no-untyped-call]
        finally:
            config.CACHE_DIR = usual
    return cast(Function, dispatcher)


def compiled_step(function: Function) -> Function:
    """A part for inner loops. It takes arrays but makes none, so it need not count references to them."""
    return numba.extending.register_jitable(_nrt=False, **_OPTIONS)(function)


def compiled_part(function: Function) -> Function:
    """A function that only compiled code may call; its code is cached as part of its callers."""
    return numba.extending.register_jitable(**_OPTIONS)(function)
