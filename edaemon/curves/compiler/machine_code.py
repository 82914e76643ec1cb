"""Loads a kernel's machine code from the cache, or compiles it. Only this module knows numba.

Two private parts of numba are used, and tests/curves fails if either changes. Its public cache raises on a
damaged file or a full disk, so `_cache` is replaced. `_nrt` turns off reference counts in inner loops.
"""

import contextlib
import threading
from collections.abc import Sequence
from typing import Any

import numba
from numba.core.caching import FunctionCache

from edaemon.curves.compiler import marked
from edaemon.curves.compiler.folder import locked, working_folder
from edaemon.curves.compiler.marked import Callee, Function

# Division follows IEEE 754, so the kernels can use infinities.
_OPTIONS: dict[str, Any] = {"error_model": "numpy", "no_cfunc_wrapper": True}
_COMPILING = "compiling solver code on its first use; it takes up to a minute, and is kept for later runs"
_COMPILING_UNCACHED = "compiling the solver; no cache folder is writable, so set NUMBA_CACHE_DIR to do this only once"

_dispatchers: dict[Function, Any] = {}
_caches: dict[Function, "_ForgivingCache"] = {}
_lock = threading.Lock()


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
    def on_start(self, event: Any) -> None:
        if event.data["dispatcher"].py_func in _dispatchers:
            for say in marked.listeners.copy():
                say(_COMPILING if working_folder() else _COMPILING_UNCACHED)

    def on_end(self, event: Any) -> None:
        """Only the start is announced."""


numba.core.event.register("numba:compile", _Notice())  # type: ignore[no-untyped-call]


def load(kernel: Function, arguments: Sequence[Any]) -> Any:
    """The kernel, ready for arguments like these. If another process is compiling it, this waits for that code."""
    dispatcher = _dispatcher(kernel)
    with locked(working_folder(), marked.full_name(kernel)):
        dispatcher.compile(signature(arguments))
    return dispatcher


def is_cached(kernel: Function, arguments: Sequence[Any]) -> bool:
    """Whether the cache has sound code for such arguments, for this processor and this numba."""
    context = _dispatcher(kernel).targetctx
    return kernel in _caches and _caches[kernel].load_overload(signature(arguments), context) is not None


def signature(arguments: Sequence[Any]) -> tuple[Any, ...]:
    return tuple(map(numba.typeof, arguments))


def loaded_signatures(kernel: Function) -> list[tuple[Any, ...]]:
    return list(_dispatcher(kernel).signatures)


def _dispatcher(kernel: Function) -> Any:
    config: Any = numba.config
    if config.DISABLE_JIT:
        raise RuntimeError("NUMBA_DISABLE_JIT is set, but the solvers run only compiled; unset it")
    with _lock:
        while marked.callees:
            _register(marked.callees.pop())
        if kernel not in _dispatchers:
            dispatcher: Any = numba.njit(nogil=True, **_OPTIONS)(kernel)
            if folder := working_folder():
                usual, config.CACHE_DIR = config.CACHE_DIR, str(folder)
                try:
                    dispatcher._cache = _caches[kernel] = _ForgivingCache(kernel)  # type: ignore[no-untyped-call]
                finally:
                    config.CACHE_DIR = usual
            _dispatchers[kernel] = dispatcher
        return _dispatchers[kernel]


def _register(callee: Callee) -> None:
    options: Any = _OPTIONS if callee.counts_references else _OPTIONS | {"_nrt": False}

    @numba.extending.overload(callee.name, jit_options=options, strict=False)
    def body_for(*arguments: Any) -> Function:
        return callee.body
