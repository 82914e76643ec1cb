"""Marks functions for compiling. A kernel is one that Python calls; parts and steps are called by kernels.

numba takes about a second to load, so it is left alone until the first kernel is called.
"""

import contextlib
import contextvars
import functools
from collections.abc import Callable, Iterator
from typing import Any, TypeVar, cast

import numpy as np

from edaemon.curves.compiler import marked

Function = TypeVar("Function", bound=Callable[..., Any])

_is_uncompiled = contextvars.ContextVar("is_uncompiled", default=False)


def compiled(function: Function) -> Function:
    """A function that Python calls. It releases the GIL, and its machine code is cached.

    `edaemon compile` compiles it for the types in its annotations, so an array's must give its dtype and its axes.
    """

    run: Callable[..., Any]

    def first_call(*arguments: Any) -> Any:
        nonlocal run
        if _is_uncompiled.get():
            return function(*map(_with_attributes, arguments))
        from edaemon.curves.compiler import machine_code

        run = machine_code.load(function, arguments)
        return run(*arguments)

    run = first_call

    @functools.wraps(function)
    def kernel(*arguments: Any) -> Any:
        return run(*arguments)

    marked.kernels.append(function)
    marked.callees.append(marked.Callee(kernel, function, counts_references=True))
    return cast(Function, kernel)


def compiled_step(function: Function) -> Function:
    """A part for inner loops. It takes arrays but makes none, so it need not count references to them."""
    marked.callees.append(marked.Callee(function, function, counts_references=False))
    return function


def compiled_part(function: Function) -> Function:
    """A function for compiled code to call; its code is cached as part of its callers."""
    marked.callees.append(marked.Callee(function, function, counts_references=True))
    return function


@contextlib.contextmanager
def uncompiled() -> Iterator[None]:
    """Run the kernels that are not loaded yet as plain Python. For a little work, that is quicker than loading them.

    It suits only kernels that make no records of their own, and divide no plain number by zero.
    """
    token = _is_uncompiled.set(True)
    try:
        with np.errstate(all="ignore"):
            yield
    finally:
        _is_uncompiled.reset(token)


def _with_attributes(argument: Any) -> Any:
    """Kernels read a record's fields as attributes."""
    is_records = isinstance(argument, np.ndarray) and argument.dtype.names
    return argument.view((np.record, argument.dtype)) if is_records else argument


@contextlib.contextmanager
def announcing(say: Callable[[str], object]) -> Iterator[None]:
    """Explain the wait, once, if anything has to be compiled meanwhile."""
    is_said = False

    def say_once(text: str) -> None:
        nonlocal is_said
        if not is_said:
            is_said = True
            say(text)

    marked.listeners.append(say_once)
    try:
        yield
    finally:
        marked.listeners.remove(say_once)
