"""A process that compiles kernels into the cache. It reads each one's name, and answers with an empty line.

It ends with its standard input, so it outlives a killed parent by one kernel at most.
"""

import contextlib
import gc
import os
import subprocess
import sys

from edaemon.curves.compiler import machine_code
from edaemon.curves.compiler.examples import example_arguments
from edaemon.curves.compiler.folder import CompileError
from edaemon.curves.compiler.marked import Function, full_name, kernels_of


class Worker:
    def __init__(self) -> None:
        command, pipe = (sys.executable, "-P", "-m", __name__), subprocess.PIPE
        self._process = subprocess.Popen(command, bufsize=0, stdin=pipe, stdout=pipe, start_new_session=True)

    def compile(self, kernel: Function) -> None:
        assert self._process.stdin
        assert self._process.stdout
        with contextlib.suppress(OSError):
            self._process.stdin.write(f"{kernel.__module__} {kernel.__name__}\n".encode())
            if self._process.stdout.readline():
                return
        raise CompileError(
            f"the process that was compiling {full_name(kernel)} ended with code "
            f"{self._process.wait()}; if it gave no cause, check that there is memory to spare"
        )

    def close(self) -> None:
        with self._process:
            self._process.kill()


def _serve() -> None:
    answers = os.dup(1)
    os.dup2(2, 1)  # whatever a library prints must not land among the answers
    gc.disable()  # numba makes millions of objects, so collecting between kernels is much quicker
    for line in sys.stdin:
        module, name = line.split()
        kernel = next(each for each in kernels_of(module) if each.__name__ == name)
        machine_code.load(kernel, example_arguments(kernel))
        with contextlib.suppress(BrokenPipeError):
            os.write(answers, b"\n")
        gc.collect(0)


if __name__ == "__main__":
    _serve()
