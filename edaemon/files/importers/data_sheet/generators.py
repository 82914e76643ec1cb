"""A row that is a generating set: its limits, its fuel curve, and how it starts and stops."""

from dataclasses import dataclass
from itertools import pairwise

from edaemon.files.importers.data_sheet.cells import Cells
from edaemon.files.importers.data_sheet.fuel_figures import Burn, fuel_figures
from edaemon.files.importers.data_sheet.fuels import Fuel, fuel_named_in, likely_fuel
from edaemon.files.importers.data_sheet.ratings import chosen_duty, rating_mw, real_power
from edaemon.files.importers.draft import covering
from edaemon.files.importers.terms.columns import Duty
from edaemon.files.importers.terms.measures import rounded
from edaemon.files.importers.unit_cells import COST_TERMS, Values

COMMITMENT_COLUMNS = ("start_cost", "stop_cost", "min_up", "min_down", "start_time", "running", "must_run", "may_stop")
_ROUNDING = 0.05  # by this share, one figure may differ from itself in another measure


@dataclass(slots=True)
class Generator:
    cells: Cells
    values: Values  # as a row of a table of costs has them, but for the points
    burns: list[Burn]


def read_generator(cells: Cells, values: Values, asked: Duty | None) -> Generator:
    """`values` has what was read as in a table of costs, such as ramps or a formula."""
    duty = chosen_duty(cells, cells.every("fuel_use"), asked)
    rating = rating_mw(cells, duty)
    p_max = cells.power("p_max", rating) if rating else real_power(cells, cells.every("p_max"))
    if not (rating := rating or p_max):
        raise cells.error("has no rating; give it in a column like 'Rated power (kW)'")
    burns = fuel_figures(cells, rating, duty)
    has_formula = not values.keys().isdisjoint(COST_TERMS)
    if has_formula == bool(burns):
        raise cells.error(
            "has both fuel figures and a formula for its cost; keep one"
            if burns
            else "has no fuel figures and no cost; give them in columns like 'Fuel 50% (L/h)' and 'Fuel 100% (L/h)'. "
            "If it is not a generating set, write pv, wind, battery or grid in a column 'Type'"
        )
    if p_max and p_max > rating:
        cells.assume("limited {} to the rating, which is under the maximum that the sheet also gives")
    p_max = rating if p_max is None else min(p_max, rating)
    p_min = cells.power("p_min", rating)
    if p_min is None:
        p_min = _lowest_load(cells, burns, rating, p_max)
    if p_min > p_max:
        raise cells.error(f"its minimum load, {p_min * 1000:g} kW, is above its most output, {p_max * 1000:g} kW")
    fuel = _fuel(cells, burns)
    more = {"p_initial": cells.power("p_initial", rating), "fuel": fuel and cells.reading.fuel_name(fuel)}
    if values.get("available") is False:
        cells.assume("took {} to be out of service; for a set that is only stopped, write no in a column 'Running'")
    return Generator(cells, values | {"p_min": p_min, "p_max": p_max} | given(more), burns)


def given(values: Values) -> Values:
    return {name: value for name, value in values.items() if value is not None}


def _lowest_load(cells: Cells, burns: list[Burn], rating: float, p_max: float) -> float:
    if not burns:
        raise cells.error("has no minimum load; give it in a column like 'Min load (%)', and write 0 if that is meant")
    mw = next((burn.mw for burn in burns if 0 < burn.mw < p_max), min(burns[0].mw, p_max))
    cells.assume(
        f"took the minimum load of {{}} to be {mw / rating:.0%}, the lowest part load with a fuel figure; "
        "a column 'Min load (%)' sets it"
    )
    return mw


def _fuel(cells: Cells, burns: list[Burn]) -> str | None:
    in_names = next((column.fuel for column in cells.every("fuel_use") if column.fuel), None)
    if named := cells.text("fuel") or in_names:
        return named
    if not burns or not (burns[0].measure or cells.has("fuel_price")):
        return None
    if named := fuel_named_in(cells.text("kind") or ""):
        return named
    cells.assume(f"took the fuel of {{}} to be {likely_fuel(burns)}; a column 'Fuel' names another")
    return likely_fuel(burns)


def fuel_points(generator: Generator, fuel: Fuel, warnings: list[str]) -> list[list[float]]:
    """The curve in the fuel's measure, over all the set's range."""
    cells, figures = generator.cells, dict[float, float]()
    for burn in sorted(generator.burns, key=lambda burn: (burn.mw, burn.measure != fuel.measure)):
        per_hour = fuel.per_hour(cells, burn)
        if abs(figures.setdefault(burn.mw, per_hour) - per_hour) > _ROUNDING * per_hour:
            raise cells.error(f"has two fuel figures for {burn.mw * 1000:g} kW that differ; keep one")
    points = list(figures.items())
    p_min, p_max = generator.values["p_min"], generator.values["p_max"]
    if len(points) < 2:
        raise cells.error("has a fuel figure at only one load; a curve needs two or more, such as 50% and 100%")
    if fuel.measure:
        _check_rising(cells, points, fuel.measure.name)
        warnings += filter(None, [fuel.doubt(cells, *points[-1])])
    elif not cells.reading.bare_is_mw:
        cells.assume("found no unit for the figures in the points of {}; if they are fuel, name it like 'points (L/h)'")
    line, extended = covering(points, p_min, p_max)
    if extended:
        cells.assume("extended the fuel curve of {} in a straight line, to reach the minimum load or the rating")
        if line[0][1] <= 0 < points[0][1]:
            raise cells.error("its fuel curve falls to 0 when extended to its minimum load; give a figure at that load")
    ends = {mw: rounded(per_hour, 6) for mw, per_hour in line}
    return [[mw, figures.get(mw, ends.get(mw, 0.0))] for mw in sorted({*ends, *(figures if extended else ())})]


def _check_rising(cells: Cells, points: list[tuple[float, float]], measure: str) -> None:
    if any(mw and per_hour <= 0 for mw, per_hour in points):
        raise cells.error("has a fuel figure of 0 under load; leave the cell empty if the sheet gives none")
    for (low, before), (high, after) in pairwise(points):
        if after <= before:
            raise cells.error(
                f"burns {before:g} {measure}/h at {low * 1000:g} kW but only {after:g} at {high * 1000:g} kW; "
                "look for a typing mistake, or for figures per kWh entered as per hour"
            )


def read_commitment(cells: Cells) -> Values | None:
    """None if the row says that the set must always run."""
    if cells.flag("must_run") or cells.flag("may_stop") is False:
        return None
    costs = {f"{event}_cost": cells.cost_of(event) for event in ("start", "stop")}
    times = {name: cells.hours(name) for name in ("min_up", "min_down", "start_time")}
    return given(costs | times | {"running": cells.flag("running")})
