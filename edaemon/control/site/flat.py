"""A site as a fleet of units alone, in the order of `Fleet.output_ids`.

A battery or a grid then has a position, a meter, overrides and a topic, as any unit does. The grid's two prices
are those of two fuels.
"""

from dataclasses import replace

from edaemon.model.fleet import Curve, Fleet, Losses, Segment, Unit
from edaemon.model.site import Grid, Storage


def flattened(fleet: Fleet) -> Fleet:
    extra = [*map(_battery, fleet.storage), *([_grid(fleet.grid)] if fleet.grid else [])]
    losses, zeros = fleet.losses, (0.0,) * len(extra)
    if losses:
        rows = (*(row + zeros for row in losses.B), *[(0.0,) * len(fleet.output_ids)] * len(extra))
        losses = Losses(B=rows, B0=losses.B0 + zeros, B00=losses.B00)
    units = (*fleet.units, *extra)
    return replace(fleet, units=units, fuel_prices=fleet.prices, losses=losses, storage=(), grid=None, reserve=None)


def always_running(fleet: Fleet) -> Fleet:
    """A flat fleet in the form that one dispatch takes."""
    return replace(fleet, units=tuple(replace(unit, commitment=None) for unit in fleet.units))


def _battery(battery: Storage) -> Unit:
    charging = Segment(p_min=-battery.charge_mw, p_max=0.0, cost=Curve())
    discharging = Segment(p_min=0.0, p_max=battery.discharge_mw, cost=Curve(c1=battery.wear_per_mwh))
    return _two_way(battery, charging, discharging, gives_reserve=battery.reserve)


def _grid(grid: Grid) -> Unit:
    exporting = Segment(p_min=-grid.export_mw, p_max=0.0, cost=Curve(c1=1.0), fuel="export")
    importing = Segment(p_min=0.0, p_max=grid.import_mw, cost=Curve(c1=1.0), fuel="import")
    return _two_way(grid, exporting, importing, gives_reserve=False)


def _two_way(source: Storage | Grid, taking: Segment, giving: Segment, *, gives_reserve: bool) -> Unit:
    segments = tuple(each for each in (taking, giving) if each.p_min < each.p_max) or (giving,)
    lo, hi = taking.p_min + 0.0, giving.p_max
    return Unit(id=source.id, p_min=lo, p_max=hi, segments=segments, area=source.area, reserve=gives_reserve)
