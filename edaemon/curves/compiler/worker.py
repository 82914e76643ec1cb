"""A process that compiles the kernels of each module named on standard input, and answers with an empty line."""

import gc
import os
import sys

from edaemon.curves.compiler import machine_code
from edaemon.curves.compiler.examples import example_arguments
from edaemon.curves.compiler.marked import kernels_of

if __name__ == "__main__":
    answers = os.dup(1)
    os.dup2(2, 1)  # whatever a library prints must not land among the answers
    gc.disable()
    for line in sys.stdin:
        for kernel in kernels_of(line.strip()):
            machine_code.load(kernel, example_arguments(kernel))
        os.write(answers, b"\n")
