"""Makes arguments of the types that a kernel's annotations name, so that it can be compiled before any call.

An array is `Annotated` with its dtype, and with its number of axes if that is not one.
"""

import inspect
from typing import Any

import numpy as np

from edaemon.curves.compiler.marked import Function, full_name


def example_arguments(function: Function) -> list[Any]:
    """Of a kernel, or of the named tuple that one takes."""
    return [
        _example(annotation, f"{full_name(function)}: {name}")
        for name, annotation in inspect.get_annotations(function).items()
        if name != "return"
    ]


def _example(annotation: Any, place: str) -> Any:
    notes = getattr(annotation, "__metadata__", ())
    if dtypes := [note for note in notes if isinstance(note, np.dtype)]:
        axes = [note for note in notes if isinstance(note, int)] or [1]
        return np.empty((1,) * axes[-1], dtypes[-1])
    if annotation in (bool, int, float):
        return annotation()
    if annotation is np.random.Generator:
        return np.random.default_rng(0)
    if hasattr(annotation, "_fields"):
        return annotation(*example_arguments(annotation))
    raise TypeError(f"{place} does not say what to compile for; annotate an array like Annotated[Records, PIECE]")
