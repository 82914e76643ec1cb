"""What the cells of a plant's log are worth, and the mistakes that their sizes and signs give away."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from edaemon.files.load.options import LoadOptions
from edaemon.files.load.periods.period import Period, in_megawatts
from edaemon.files.load.series.names import power_units
from edaemon.files.load.table.table import Table
from edaemon.files.load.values.cells import read_values
from edaemon.files.load.values.unit import assumed_unit, own_unit, unit_flag
from edaemon.files.log.columns import LogColumn, Signal, answer_in
from edaemon.files.tables.numbers import is_placeholder
from edaemon.model.errors import InputError, shown
from edaemon.model.ratings import OVERLOAD, PLAUSIBLE
from edaemon.model.readable import PowerUnit

Floats = NDArray[np.float64]

_TINY = 0.002  # of its rating: a unit that never gives more is logged in a larger unit


def power_unit(table: Table, found: LogColumn, options: LoadOptions) -> str:
    """What its cells or its name say comes before --unit."""
    given = assumed_unit(options) if options.unit is None else unit_flag(options.unit)
    return own_unit(table, found.column, power_units(found.unit_words)) or given


def as_mw(found: LogColumn, values: Floats, periods: Sequence[Period], unit: str) -> Floats:
    """A value for each period. NaN stays."""
    return np.array(in_megawatts((found.sign * values).tolist(), periods, unit), float)


def size_problem(signal: Signal, label: str, mws: Floats, least_mw: float, most_mw: float) -> str | None:
    """A few wild readings are only left out. A column that is wrong as a whole is a mistake."""
    rating, given = max(-least_mw, most_mw), mws[np.abs(mws) > 0]
    if not len(given) or not rating:
        return None
    usual = float(np.percentile(np.abs(given), 90))
    if usual > PLAUSIBLE * rating or (np.abs(given).max() < _TINY * rating and np.ptp(given) > 0 and given.min() > 0):
        unit = PowerUnit.for_size(rating)
        return (
            f"{label} would be about {unit.power(usual)}, but {signal.unit_id} has {unit.power(rating)}; "
            "put its unit in its name, or give --unit"
        )
    if least_mw >= 0 and (given < -OVERLOAD * rating).sum() > (given > OVERLOAD * rating).sum():
        return f"{label} is mostly negative; {_turn(signal, label)}"
    return None


def sign_problem(signal: Signal, label: str, mws: Floats, socs: Floats) -> str | None:
    """Discharge is positive, so a battery's power and the change in its charge have opposite signs."""
    products = (mws[:-1] + mws[1:]) * np.diff(socs)
    if np.nansum(products) > 0.5 * np.nansum(np.abs(products)) > 0:
        return f"{label} is positive while the charge rises, but discharge must be positive; {_turn(signal, label)}"
    return None


def _turn(signal: Signal, label: str) -> str:
    return f"turn it round with --series {shown(f'{signal}=-{label[1:-1]}')}"


def read_charges(table: Table, found: LogColumn, options: LoadOptions, notes: list[str]) -> Floats:
    """By row, from 0 to 1."""
    is_percent = "percent" in found.unit_words or any(cell.endswith("%") for cell in table.sample(found.column))
    for row in table.rows:
        row[found.column] = row[found.column].removesuffix("%").strip()
    socs = np.array(read_values(table, found.column, "MW", options, notes), float)
    socs /= 100 if is_percent or (socs > 1.5).sum() > (socs <= 1.5).sum() / 10 else 1
    return np.where((socs >= 0) & (socs <= 1), socs, np.nan)


def read_availability(table: Table, found: LogColumn) -> Floats:
    """By row, 1 or 0. NaN where the cell has no value."""
    cells = table.cells(found.column)
    answers = {cell: answer_in(cell) for cell in cells}
    if odd := next((cell for cell, answer in answers.items() if answer is None and not is_placeholder(cell)), None):
        label = table.listed([found.column])
        raise InputError(f"{table.at(cells.index(odd))}: {shown(odd)} in {label} is not 1, 0, yes or no")
    return np.array([answers[cell] for cell in cells], float)
