"""Builds a sparse linear program from whole arrays of columns and rows. The number -1 stands for one that is absent."""

import math
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from edaemon.curves.piece import Flags, Floats, Ints
from edaemon.model.errors import InputError

ABSENT = -1
MOST_ENTRIES = 10_000_000  # HiGHS takes about 4 GB for so many
Term = tuple[Ints, ArrayLike]  # columns, and their coefficients


@dataclass(frozen=True, slots=True)
class Arrays:
    costs: Floats
    los: Floats
    his: Floats
    is_integer: Flags
    row_los: Floats
    row_his: Floats
    matrix: sparse.csc_array

    def fixing(self, columns: Ints | Flags, values: Floats) -> "Arrays":
        los, his = self.los.copy(), self.his.copy()
        los[columns] = his[columns] = values
        return replace(self, los=los, his=his)

    def relaxed(self) -> "Arrays":
        return replace(self, is_integer=np.zeros_like(self.is_integer))


class Program:
    def __init__(self) -> None:
        self._columns: list[list[Floats]] = []
        self._rows: list[list[Floats]] = []
        self._entries: list[tuple[Ints, Ints, Floats]] = []
        self._costs: list[tuple[Ints, Floats]] = []
        self._column_count = self._row_count = self._entry_count = 0

    def columns(self, lo: ArrayLike, hi: ArrayLike, *, integer: ArrayLike = False, where: ArrayLike = True) -> Ints:
        numbers, values = _numbered(self._column_count, where, lo, hi, integer)
        self._columns.append(values)
        self._column_count += len(values[0])
        return numbers

    def rows(self, lo: ArrayLike, hi: ArrayLike, *terms: Term, where: ArrayLike = True) -> Ints:
        """A row for each place in the shape that the arguments share."""
        shape = np.broadcast_shapes(np.shape(where), *(columns.shape for columns, _ in terms))
        numbers, values = _numbered(self._row_count, np.broadcast_to(where, shape), lo, hi)
        self._rows.append(values)
        self._row_count += len(values[0])
        self.put(numbers, *terms)
        return numbers

    def at_most(self, hi: ArrayLike, *terms: Term, where: ArrayLike = True) -> Ints:
        return self.rows(-math.inf, hi, *terms, where=where)

    def put(self, rows: Ints, *terms: Term) -> None:
        """Adds the terms to rows that exist. A row may be named many times."""
        for term in terms:
            at, columns, values = np.broadcast_arrays(rows, *term)
            kept = (at != ABSENT) & (columns != ABSENT) & (values != 0)
            self._entries.append((at[kept], columns[kept], values[kept].astype(float)))
            self._entry_count += len(self._entries[-1][0])
        if self._entry_count > MOST_ENTRIES:
            raise InputError(
                f"this schedule is too large: its program would have over {MOST_ENTRIES:,} coefficients; "
                "plan fewer periods at a time, or longer ones"
            )

    def charge(self, columns: Ints, costs: ArrayLike) -> None:
        columns, values = np.broadcast_arrays(columns, costs)
        self._costs.append((columns[columns != ABSENT], values[columns != ABSENT].astype(float)))

    def arrays(self) -> Arrays:
        los, his, integer = (np.concatenate(each) for each in zip(*self._columns, strict=True))
        row_los, row_his = (np.concatenate(each) for each in zip(*self._rows, strict=True))
        rows, columns, values = (np.concatenate(each) for each in zip(*self._entries, strict=True))
        charged, amounts = (np.concatenate(each) for each in zip(*self._costs, strict=True))
        matrix = sparse.csc_array((values, (rows, columns)), (len(row_los), len(los)))
        matrix.eliminate_zeros()
        return Arrays(
            np.bincount(charged, amounts, len(los)).astype(float), los, his, integer > 0, row_los, row_his, matrix
        )


def shifted(columns: Ints, periods: int) -> Ints:
    """For each period, the columns of so many periods earlier, or later if that is negative."""
    moved = np.roll(columns, periods, axis=0)
    moved[slice(periods) if periods >= 0 else slice(periods, None)] = ABSENT
    return moved


def values_of(solution: Floats, columns: Ints) -> Floats:
    return np.where(columns == ABSENT, 0.0, solution[columns])


def _numbered(first: int, where: ArrayLike, *fields: ArrayLike) -> tuple[Ints, list[Floats]]:
    wanted, *values = np.broadcast_arrays(where, *fields)
    numbers = np.full(wanted.shape, ABSENT)
    numbers[wanted] = first + np.arange(wanted.sum())
    return numbers, [each[wanted].astype(float) for each in values]
