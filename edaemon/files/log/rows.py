"""What a plant's log says where a cell has no value. Every array here is in order of time."""

from collections.abc import Mapping, Sequence

import numpy as np
from numpy.typing import NDArray

from edaemon.files import limits
from edaemon.files.load.periods.samples import Sample
from edaemon.files.load.table.table import Table
from edaemon.files.log.columns import LogColumn, Signal
from edaemon.files.log.values import Floats
from edaemon.model.errors import InputError, shown
from edaemon.model.fleet import Fleet

Flags = NDArray[np.bool_]

_SHORTEST_STEP_S = 60.0


def held(values: Floats, is_open: Flags) -> Floats:
    """Wherever it `is_open`, the value before stands."""
    return values[np.maximum.accumulate(np.where(is_open, 0, np.arange(len(values))))]


def even_samples(name: str, samples: Sequence[Sample], period_minutes: float | None) -> tuple[list[Sample], list[int]]:
    """For a log that is written only on a change: samples at even times, and the place of the one in force at each."""
    instants = np.array([sample.instant for sample in samples])
    usual_s = float(np.median(np.diff(instants))) if len(samples) > 1 else 0.0
    step_s = 60 * period_minutes if period_minutes else _SHORTEST_STEP_S * max(round(usual_s / _SHORTEST_STEP_S), 1)
    if (count := int((instants[-1] - instants[0]) / step_s + 1e-6) + 1) > limits.TABLE_ROWS:
        raise InputError(f"{name}: --gaps hold would make over {limits.TABLE_ROWS:,} periods; give --period-minutes")
    times = instants[0] + step_s * np.arange(count)
    places = (np.searchsorted(instants, times + 1e-3) - 1).tolist()
    return [Sample(time, 0.0, samples[k].row) for time, k in zip(times.tolist(), places, strict=True)], places


def complete(
    table: Table,
    fleet: Fleet,
    found: Mapping[Signal, LogColumn],
    cells: Mapping[Signal, Floats],
    rows: Sequence[int],
    notes: list[str],
) -> Flags:
    """Whether each time has every unit's output.

    Many loggers leave a renewable empty at night. So that is set to 0, unless its potential shows that it had some.
    """
    renewables, lacking = {unit.id for unit in fleet.units if unit.renewable}, np.zeros(len(rows), bool)
    for signal, values in cells.items():
        label, empty = table.listed([found[signal].column]), np.isnan(values)
        if signal.quantity != "mw" or not empty.any():
            continue
        if empty.all():
            advice = f"fill it, or write --series {shown(f'{signal}=')} if it was out of use"
            raise InputError(f"{table.name}: {label} has no values; {advice}")
        potential = cells.get(Signal(signal.unit_id, "potential"), np.zeros(len(rows)))
        is_dark = empty & ~(potential > 0) & (signal.unit_id in renewables)
        values[is_dark] = 0.0
        lacking |= empty & ~is_dark
        for where, effect in ((is_dark, "it counts as 0 there"), (empty & ~is_dark, "those times are left out")):
            if where.any():
                line = table.lines[rows[int(where.argmax())]]
                notes.append(f"{label} has no value at {where.sum():,} of the times, first on line {line}; {effect}")
    advice = "if the log is written only when a value changes, give --gaps hold"
    if lacking.all():
        raise InputError(f"{table.name}: no time has a value for every unit; a stopped one needs 0, and {advice}")
    if lacking.mean() > 0.5:
        notes.append(advice)
    return ~lacking
