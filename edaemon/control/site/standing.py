"""The site as it stands, in the form of a fleet file, for a plan to start from."""

import math
from collections.abc import Mapping
from dataclasses import replace

from edaemon.control.plant import Conditions
from edaemon.control.site.charge import Charge
from edaemon.control.site.sets import Sets
from edaemon.curves.piece import Floats
from edaemon.model.fleet import Fleet, Unit
from edaemon.model.site import Storage


def standing_fleet(
    filed: Fleet, conditions: Conditions, sets: Sets, charges: Mapping[int, Charge], positions: Floats, now: float
) -> Fleet:
    flat, prices = conditions.fleet, conditions.fleet.fuel_prices
    units = tuple(_unit(index, conditions, sets, float(positions[index]), now) for index in range(len(filed.units)))
    storage = tuple(_battery(charge, flat.units[index], now) for index, charge in charges.items())
    grid = filed.grid
    if grid:
        export_mw, import_mw = _both_ways(flat.units[-1])
        grid = replace(
            grid, import_mw=import_mw, export_mw=export_mw, import_price=prices["import"], export_price=prices["export"]
        )
    fuel_prices = {fuel: prices[fuel] for fuel in filed.fuel_prices}
    return replace(filed, units=units, storage=storage, grid=grid, fuel_prices=fuel_prices)


def _unit(index: int, conditions: Conditions, sets: Sets, position: float, now: float) -> Unit:
    unit = replace(conditions.unit(index), p_initial=None if math.isnan(position) else position)
    if unit.commitment is None:
        return unit
    record, has_failed = sets.records[index], sets.has_failed(index, now)
    is_starting = record.phase == "starting" and not has_failed
    is_running = (record.is_on_load and record.command != "stop") or is_starting
    since_h = 0.0 if is_running != record.is_on_load else max(now - record.since, 0.0) / 3600
    rules = replace(unit.commitment, running=is_running, since_h=since_h)
    if is_running and (conditions.must_run(index) or not conditions.dispatchable(index)):
        rules = replace(rules, min_up_h=since_h + 1e6)
    return replace(
        unit,
        commitment=rules,
        available=unit.available and (is_running or (conditions.dispatchable(index) and not has_failed)),
        p_initial=unit.p_min if is_starting else unit.p_initial if is_running else None,
    )


def _battery(charge: Charge, unit: Unit, now: float) -> Storage:
    """One whose charge is unknown stands idle."""
    held, battery = charge.at(now), charge.battery
    charge_mw, discharge_mw = _both_ways(unit) if held else (0.0, 0.0)
    soc = held.soc if held else battery.soc_min
    return replace(battery, charge_mw=charge_mw, discharge_mw=discharge_mw, soc_initial=soc, soc_final=None)


def _both_ways(unit: Unit) -> tuple[float, float]:
    return (max(-unit.p_min, 0.0), max(unit.p_max, 0.0)) if unit.available else (0.0, 0.0)
