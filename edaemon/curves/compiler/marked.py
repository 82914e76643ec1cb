"""What the imported modules have marked for compiling, and who is to be told when it is compiled."""

import importlib
from collections.abc import Callable
from typing import Any, NamedTuple

Function = Callable[..., Any]


class Callee(NamedTuple):
    """Where compiled code calls `name`, it runs `body`."""

    name: Function
    body: Function
    counts_references: bool


kernels: list[Function] = []
callees: list[Callee] = []
listeners: list[Callable[[str], None]] = []


def kernels_of(module: str) -> list[Function]:
    importlib.import_module(module)
    return [kernel for kernel in kernels if kernel.__module__ == module]


def full_name(function: Function) -> str:
    return f"{function.__module__}.{function.__name__}"
