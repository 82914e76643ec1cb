"""Compiles kernels before their first use, on several cores.

numba compiles on one thread, so the work is shared among processes, and reaches the others through the cache.
The kernels of one module call the same parts, so they go to the same process, which compiles those parts once.
"""

import contextlib
import inspect
import queue
import subprocess
import sys
from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor, as_completed

from edaemon.curves.compiler import machine_code
from edaemon.curves.compiler.examples import example_arguments
from edaemon.curves.compiler.folder import make_writable, named_folder
from edaemon.curves.compiler.marked import Function, kernels_of
from edaemon.curves.compiler.sources import compiled_sources

_MOST_WORKERS = 4  # each takes some 300 MB, and with more the largest module alone sets the time
_WORKER = (sys.executable, "-P", "-m", "edaemon.curves.compiler.worker")


class CompileError(Exception):
    pass


def package_kernels(without: tuple[str, ...] = ()) -> list[Function]:
    """Every kernel, except in modules whose names begin with one of `without`."""
    modules = [name for name, source in compiled_sources().items() if b"\n@compiled\n" in source]
    return [kernel for name in modules if not name.startswith(without) for kernel in kernels_of(name)]


def uncached(kernels: Iterable[Function]) -> list[Function]:
    return [kernel for kernel in kernels if not machine_code.is_cached(kernel, example_arguments(kernel))]


def check_folder() -> None:
    try:
        make_writable(named_folder())
    except OSError as error:
        raise CompileError(
            f"{named_folder()}: the compiled code cannot be written here ({error.strerror}); "
            "run this as a user who may write there, or set NUMBA_CACHE_DIR to another folder"
        ) from None


def compile_kernels(kernels: list[Function], cores: int, show: Callable[[float], None]) -> None:
    """Put the kernels in the cache. `show` is given the fraction done. Raises CompileError."""
    sizes = {module: _size(kernels_of(module)) for module in {kernel.__module__ for kernel in kernels}}
    count, done = min(cores, _MOST_WORKERS, len(sizes)), 0
    show(0.0)
    with ThreadPoolExecutor(count) as threads, contextlib.ExitStack() as stack:
        idle: queue.SimpleQueue[subprocess.Popen[bytes]] = queue.SimpleQueue()
        for _ in range(count):
            worker = subprocess.Popen(
                _WORKER, bufsize=0, stdin=subprocess.PIPE, stdout=subprocess.PIPE, start_new_session=True
            )
            idle.put(stack.enter_context(worker))
            stack.callback(worker.kill)
        largest_first = sorted(sizes, key=sizes.__getitem__, reverse=True)
        for job in as_completed([threads.submit(_compile_module, module, idle) for module in largest_first]):
            done += sizes[job.result()]
            show(done / sum(sizes.values()))
    if lost := uncached(kernels):
        raise CompileError(
            f"{named_folder()}: the code of {len(lost)} kernels could not be kept; "
            "make room on that disk, or set NUMBA_CACHE_DIR to another folder"
        )


def _compile_module(module: str, idle: "queue.SimpleQueue[subprocess.Popen[bytes]]") -> str:
    worker = idle.get()
    assert worker.stdin
    assert worker.stdout
    try:
        with contextlib.suppress(OSError):
            worker.stdin.write(f"{module}\n".encode())
            if worker.stdout.readline():
                return module
        raise CompileError(f"the process that was compiling {module} ended with code {worker.wait()}")
    finally:
        idle.put(worker)


def _size(kernels: list[Function]) -> int:
    """The bytecode of the kernels and of all that they call, as a guess at their time to compile."""
    reached, waiting = set(kernels), kernels.copy()
    while waiting:
        function = waiting.pop()
        for name in function.__code__.co_names:
            callee = function.__globals__.get(name)
            if inspect.isfunction(callee) and (body := inspect.unwrap(callee)) not in reached:
                reached.add(body)
                waiting.append(body)
    return sum(len(function.__code__.co_code) for function in reached)
