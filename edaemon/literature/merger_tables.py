"""The function-merger paper's tables that are about the merged table itself, which the exact method builds."""

import time
import timeit
from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from edaemon.files.fleet_reader import load_fleet
from edaemon.literature import all_combinations
from edaemon.literature.methods import dispatch_by
from edaemon.literature.plant import Plant
from edaemon.literature.row import Row
from edaemon.literature.trials import run_trials
from edaemon.model.demand import resolve_demand
from edaemon.model.fleet import Fleet
from edaemon.solve import Costs, Dispatcher, Table, build_rows, rows_for

_METHOD = "all-combinations"
_TIMINGS = 5


def breakpoints(printed: Mapping[str, Any]) -> Iterator[Row]:
    """Where one row of the merged table gives way to the next, as the units are merged in one by one."""
    whole = load_fleet(printed["fleet"])
    for count, printed_mws in zip(printed["units"], printed["printed_mw"], strict=True):
        rows = _merged(replace(whole, units=whole.units[:count])).rows
        for number, (printed_mw, row) in enumerate(zip(printed_mws, rows[1:], strict=True), 1):
            yield Row(
                table=printed["table"],
                case=f"{whole.name}, {count} units, breakpoint {number}",
                figure="mw",
                method="exact",
                printed=printed_mw,
                ours=row.from_mw,
                note=printed["note"] if round(row.from_mw, 2) != printed_mw else None,
            )


def growth(printed: Mapping[str, Any]) -> Iterator[Row]:
    """On the first few units: all combinations at the middle of their range, and the merge of all of it."""
    whole = load_fleet(printed["fleet"])
    fleets = [replace(whole, units=whole.units[:count]) for count in printed["units"]]
    for method, key, job in ((_METHOD, "combinations_s", _trying_all), ("exact", "merger_s", _merging)):
        for fleet, printed_s in zip(fleets, printed[key], strict=True):
            # The least of several, since the first may compile and any may be disturbed.
            cpu_s = min(timeit.repeat(job(fleet), timer=time.process_time, repeat=_TIMINGS, number=1))
            yield Row(
                table=printed["table"],
                case=f"{len(fleet.units)} units, {'merged' if method == 'exact' else 'all combinations'}",
                figure="time_ms",
                method=method,
                printed=round(1000 * printed_s, 3),
                ours=1000 * cpu_s,
            )


def whole_range(printed: Mapping[str, Any], full: bool, progress: Callable[[float], None]) -> Iterator[Row]:
    """The merged table's size, and how far all combinations differ from it at evenly spaced demands."""
    fleet = load_fleet(printed["fleet"])
    table, demands = _merged(fleet), np.linspace(*fleet.range_mw(), printed["demands"][full])
    yield Row(
        table=printed["table"],
        case=fleet.name,
        figure="rows",
        method="exact",
        printed=printed["rows"],
        ours=len(table.rows),
    )
    tried = run_trials(
        fleet,
        lambda dispatcher, k: dispatch_by(_METHOD, dispatcher, resolve_demand(fleet, demands[k]), 60.0, 0),
        range(len(demands)),
        progress=progress,
    )
    differences = table.batch(demands).cost_per_hour - [each.cost_per_hour for each in tried.results]
    yield Row(
        table=printed["table"],
        case=f"{fleet.name}, {len(demands)} demands",
        figure="largest_difference",
        method=_METHOD,
        printed=None,
        ours=float(np.abs(differences).max()),
        cpu_s=tried.cpu_s,
        faults=tuple(tried.faults),
    )


def _merged(fleet: Fleet) -> Table:
    dispatcher = Dispatcher(fleet)
    return Table(dispatcher, rows_for(dispatcher, None))


def _trying_all(fleet: Fleet) -> Callable[[], object]:
    plant = Plant.of(fleet, Dispatcher(fleet).formulas.allowed)
    return partial(all_combinations.solve, plant, resolve_demand(fleet, sum(fleet.range_mw()) / 2), 0)


def _merging(fleet: Fleet) -> Callable[[], object]:
    functions = Dispatcher(fleet).formulas.allowed
    return lambda: build_rows(Costs(functions))
