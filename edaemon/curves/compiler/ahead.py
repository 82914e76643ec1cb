"""Compiles kernels before their first use, on several cores.

numba compiles on one thread, so the work is shared among processes, and reaches the others through the cache.
Each process compiles a part once, so kernels that call the same parts go to the same process where they can.
"""

import contextlib
import inspect
import re
from collections.abc import Callable, Iterable
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait

from edaemon.curves.compiler import machine_code
from edaemon.curves.compiler.examples import example_arguments
from edaemon.curves.compiler.folder import CompileError, working_folder
from edaemon.curves.compiler.marked import Function, full_name, kernels_of
from edaemon.curves.compiler.sources import compiled_sources
from edaemon.curves.compiler.worker import Worker

_MOST_WORKERS = 4  # each takes some 300 MB, and with more the largest kernel alone sets the time


def package_kernels(without: tuple[str, ...] = ()) -> list[Function]:
    """Every kernel, except those whose full names begin with one of `without`."""
    modules = [name for name, source in compiled_sources().items() if re.search(rb"@compiled\s", source)]
    kernels = [kernel for name in modules if not name.startswith(without) for kernel in kernels_of(name)]
    return [kernel for kernel in kernels if not full_name(kernel).startswith(without)]


def uncached(kernels: Iterable[Function]) -> list[Function]:
    return [kernel for kernel in kernels if not machine_code.is_cached(kernel, example_arguments(kernel))]


def compile_kernels(kernels: list[Function], cores: int, show: Callable[[float], None]) -> None:
    """Put the kernels in the cache. `show` is given the fraction done. Raises CompileError."""
    waiting = {kernel: _reached_from(kernel) for kernel in kernels}
    shares = {kernel: _size(functions) for kernel, functions in waiting.items()}
    count, done = min(cores, _MOST_WORKERS, len(kernels)), 0
    show(0.0)
    with ThreadPoolExecutor(count) as threads, contextlib.ExitStack() as stack:
        workers = [stack.enter_context(contextlib.closing(Worker())) for _ in range(count)]
        given: dict[Worker, set[Function]] = {worker: set() for worker in workers}
        idle, running = workers.copy(), dict[Future[None], tuple[Worker, Function]]()
        while waiting or running:
            while idle and waiting:
                worker = idle.pop()
                kernel = _next_for(worker, given, waiting)
                given[worker] |= waiting.pop(kernel)
                running[threads.submit(worker.compile, kernel)] = worker, kernel
            for job in wait(running, return_when=FIRST_COMPLETED).done:
                job.result()
                worker, kernel = running.pop(job)
                idle.append(worker)
                done += shares[kernel]
                show(done / sum(shares.values()))
    if lost := uncached(kernels):
        raise CompileError(
            f"{working_folder()}: the code of {len(lost)} kernels could not be kept; "
            "make room on that disk, or set NUMBA_CACHE_DIR to another folder"
        )


def _next_for(worker: Worker, given: dict[Worker, set[Function]], waiting: dict[Function, set[Function]]) -> Function:
    """Large kernels come first, so that the workers end together. Parts that only others have count against one."""
    elsewhere = set[Function]().union(*given.values()) - given[worker]
    return max(waiting, key=lambda kernel: _size(waiting[kernel]) - 2 * _size(waiting[kernel] & elsewhere))


def _reached_from(kernel: Function) -> set[Function]:
    """The kernel and all that it calls."""
    reached, waiting = {kernel}, [kernel]
    while waiting:
        function = waiting.pop()
        for name in function.__code__.co_names:
            callee = function.__globals__.get(name)
            if inspect.isfunction(callee) and (body := inspect.unwrap(callee)) not in reached:
                reached.add(body)
                waiting.append(body)
    return reached


def _size(functions: set[Function]) -> int:
    """The length of their bytecode, as a guess at their time to compile."""
    return sum(len(function.__code__.co_code) for function in functions)
