"""The functions that one search minimises, with the rough curves that it starts from."""

import sys
from functools import cached_property

import numpy as np

from edaemon.curves.fit import fit
from edaemon.curves.piece import Floats, Ragged
from edaemon.curves.span import is_quadratic, true_total


class Costs:
    """One function for each unit; none is empty."""

    def __init__(self, functions: Ragged) -> None:
        self.functions = functions
        self.count = len(functions.starts) - 1

    @cached_property
    def exact(self) -> bool:
        """Whether the rough curves are the functions themselves."""
        return bool(is_quadratic(self.functions.items).all())

    @cached_property
    def rough(self) -> Ragged:
        curves = fit(self.functions, np.full(self.count, np.inf), sys.maxsize)
        assert curves is not None
        return curves

    def total(self, outputs: Floats) -> tuple[float, float]:
        """The true objective (infinite if an output is not allowed), and the sum of its terms' sizes."""
        return true_total(*self.functions, outputs)
