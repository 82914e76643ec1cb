"""What the cells of a plant's log are worth, and the mistakes that their sizes and signs give away."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from edaemon.files.load import units
from edaemon.files.load.log_columns import LogColumn, Signal, answer_in
from edaemon.files.load.megawatts import in_megawatts
from edaemon.files.load.options import LoadOptions
from edaemon.files.load.series_names import power_units
from edaemon.files.load.table import Table
from edaemon.files.load.values import read_values
from edaemon.files.tables.numbers import is_placeholder
from edaemon.model.errors import InputError, shown
from edaemon.model.load import LoadPoint
from edaemon.model.numbers import rounded
from edaemon.model.ratings import OVERLOAD, PLAUSIBLE

Floats = NDArray[np.float64]

_TINY = 0.002  # of its rating: a unit that never gives more is logged in a larger unit


def power_unit(table: Table, found: LogColumn, options: LoadOptions) -> str:
    """What its cells or its name say comes before --unit."""
    in_cells = {cell.unit for cell in table.cells(found.column) if isinstance(cell, units.Measured)}
    stated = in_cells or power_units(found.unit_words)
    if len({units.is_energy(unit) for unit in stated}) > 1 or (len(stated) > 1 and not in_cells):
        raise InputError(f"{table.name}: {table.listed([found.column])} mixes {' and '.join(sorted(stated))}; keep one")
    given = "MW" if options.unit is None else units.unit_flag(options.unit)
    return max(stated, key=units.SCALES.__getitem__, default=given)


def as_mw(table: Table, found: LogColumn, values: Floats, points: Sequence[LoadPoint], unit: str) -> Floats:
    """A value for each point. NaN stays."""
    if not units.is_energy(unit):
        return values * (found.sign * units.SCALES[unit])
    known, mws = ~np.isnan(values), values.copy()
    own = [replace(point, mw=value) for point, value in zip(points, values.tolist(), strict=True) if value == value]
    if own:
        mws[known] = [
            each.mw for each in in_megawatts(f"{table.name}: {table.listed([found.column])}", own, unit, None)
        ]
    return mws * found.sign


def size_problem(signal: Signal, label: str, mws: Floats, least_mw: float, most_mw: float) -> str | None:
    """A few wild readings are only left out. A column that is wrong as a whole is a mistake."""
    rating, given = max(-least_mw, most_mw), mws[np.abs(mws) > 0]
    if not len(given) or not rating:
        return None
    usual = float(np.percentile(np.abs(given), 90))
    if usual > PLAUSIBLE * rating or (np.abs(given).max() < _TINY * rating and np.ptp(given) > 0 and given.min() > 0):
        return (
            f"{label} would be about {rounded(usual)} MW, but {signal.unit_id} has {rounded(rating)} MW; "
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
    socs = np.array(read_values(table, [found.column], "MW", options, notes), float)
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
