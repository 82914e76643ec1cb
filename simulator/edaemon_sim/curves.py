"""The load that a replay serves, and the forecast of it that the daemon is given."""

import math
import shlex
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace

import numpy as np

from edaemon.files.load.reading import Extras, LoadReading
from edaemon.model.errors import InputError
from edaemon.model.fleet import Fleet
from edaemon.model.load import LoadPoint
from edaemon.model.outlook import SHORTEST_MINUTES
from edaemon.model.readable import PowerUnit, duration
from edaemon_sim.series import at_times, averaged, averaged_series

_MOST_OVERSIZE = 2  # panels are often larger than their inverter, but not by this factor
_MOST_STEPS = 2_000_000
_HOURLY_CORRELATION = 0.9


def _edges(load: Sequence[LoadPoint], step_minutes: float) -> tuple[np.ndarray, np.ndarray]:
    """The minutes at which the points start, and those at which even steps do."""
    edges = np.cumsum([0.0, *(point.minutes for point in load)])
    if not SHORTEST_MINUTES <= step_minutes <= 1440 or edges[-1] / step_minutes > _MOST_STEPS:
        raise InputError(
            f"a step of {step_minutes:g} minutes cannot be used; give a --step from a second to a day, "
            f"which divides the load into at most {_MOST_STEPS:,} steps"
        )
    return edges[:-1], step_minutes * np.arange(math.ceil(edges[-1] / step_minutes - 1e-9))


def load_and_series(
    fleet: Fleet,
    reading: LoadReading,
    step_minutes: float | None,
    warn: Callable[[str], None],
    *,
    has_forecast: bool,
    is_real: bool,
) -> tuple[list[LoadPoint], Extras]:
    """What a replay can use of a load file. `warn` is told whatever it leaves out or assumes. Raises InputError."""
    points, extras = reading.unbroken(), reading.extras
    if extras.demands_mw:
        warn(f"{reading.name} has demands by area, which are left out; a replay uses only their total")
    if extras.reserve_mw and not (has_forecast and fleet.site_features):
        warn(f"the reserve in {reading.name} is left out; only a site takes one, and only as part of a forecast")
        extras = replace(extras, reserve_mw=None)
    if unlisted := sorted(extras.prices.keys() - fleet.prices.keys()):
        raise InputError(
            f"{reading.name}: has prices for {', '.join(unlisted)}, but the fleet has none; "
            "add a usual price for each to fuel_prices in the fleet file"
        )
    if unknown := [battery.id for battery in fleet.storage if battery.soc_initial is None]:
        advice = "the charge at the start; add one to the fleet file, like soc_initial = 0.5"
        raise InputError(*(f"storage {name}: a replay needs its soc_initial, {advice}" for name in unknown))
    for text in (*_sun_warnings(fleet, reading, is_real=is_real), *_low_load_warnings(fleet, points)):
        warn(text)
    lengths = [point.minutes for point in points]
    if step_minutes is not None:
        extras = at_times(fleet, extras, points, _edges(points, step_minutes)[1].tolist())
        points = resampled(points, step_minutes)
    elif fleet.storage and not is_real and max(lengths) > min(lengths) + 1e-6:
        points, extras = _evened(fleet, points, extras)
        if any(abs(each - points[0].minutes) > 1e-6 for each in lengths[1:-1]):  # an export's ends are often cut short
            warn(
                f"the periods of {reading.name} differ in length, and a battery needs even ones, so they were averaged "
                f"into periods of {duration(60 * points[0].minutes)}; --step chooses another length"
            )
    return points, replace(extras, demands_mw=None)


def _sun_warnings(fleet: Fleet, reading: LoadReading, *, is_real: bool) -> Iterator[str]:
    """Free power all night would otherwise pass for a very good result."""
    for unit in (unit for unit in fleet.units if unit.renewable and unit.available):
        given = reading.extras.limits.get(unit.id, {}).get("p_max") or [None]
        lack, most = (
            f"{reading.name} does not say what {unit.id} can give",
            PowerUnit.for_fleet(fleet).power(unit.p_max),
        )
        advice = f"Add a column named {unit.id}_kw, or name one with --series {shlex.quote(f'{unit.id}=COLUMN')}"
        if given == [None] and is_real:
            yield f"{lack}, so it gets an invented sun from 06:00 to 18:00, with clouds. {advice}"
        elif given == [None]:
            yield (
                f"{lack}, so it is taken to have its full {most} day and night. The cost comes out too low, and any "
                f"saving is wrong. {advice}. If you have no such record, --plant real simulates the sun"
            )
        elif None in given:
            yield (
                f"{lack} in {given.count(None):,} of the periods, so it is taken to have its full {most} there. "
                "Write 0 where it gives nothing"
            )
        if (peak := max(filter(None, given), default=0.0)) > _MOST_OVERSIZE * unit.p_max:
            yield (
                f"{reading.name} has {unit.id} giving up to {PowerUnit.for_fleet(fleet).measured(peak)}, but its p_max "
                f"is {most}; check that its series is the right column, in the right unit"
            )


def _low_load_warnings(fleet: Fleet, load: Sequence[LoadPoint]) -> Iterator[str]:
    least_mw = sum(unit.p_min for unit in fleet.units if unit.available and not unit.commitment)
    count = sum(point.mw < least_mw for point in load)
    if count and not (fleet.exchanges or fleet.losses):
        yield (
            f"the units that always run give at least {PowerUnit.for_fleet(fleet).power(least_mw)}, and the load is "
            f"lower in {count:,} of the periods, so the cost comes out too high. To let edaemon stop them, import "
            "them with --commitment, or give them a commitment in the fleet file"
        )


def _evened(fleet: Fleet, load: Sequence[LoadPoint], extras: Extras) -> tuple[list[LoadPoint], Extras]:
    """Averaged into periods of the median length, in whole minutes. A last one that is cut short is filled out."""
    median = float(np.median([point.minutes for point in load]))
    step_minutes = float(round(median)) or median
    steps = _edges(load, step_minutes)[1].tolist()
    mws = averaged(load, [point.mw for point in load], steps)
    return _even_points(load[0].start, step_minutes, mws), averaged_series(fleet, extras, load, steps)


def _even_points(first: float | None, step_minutes: float, mws: Sequence[float]) -> list[LoadPoint]:
    return [
        LoadPoint(minutes=step_minutes, mw=mw, start=None if first is None else first + 60 * (step_minutes * k))
        for k, mw in enumerate(mws)
    ]


def resampled(load: Sequence[LoadPoint], step_minutes: float) -> list[LoadPoint]:
    """Straight lines from the start of each point to the start of the next; the last one holds."""
    starts, steps = _edges(load, step_minutes)
    return _even_points(load[0].start, step_minutes, np.interp(steps, starts, [point.mw for point in load]).tolist())


def forecast_of(load: Sequence[LoadPoint], step_minutes: float, error_percent: float, seed: int) -> list[float]:
    """The load at even steps, wrong by a relative error that drifts: AR(1), with that standard deviation."""
    if not 0 <= error_percent <= 30:
        raise InputError(f"--forecast-error must be from 0 to 30 percent, not {error_percent:g}")
    starts, steps = _edges(load, step_minutes)
    kept, errors = _HOURLY_CORRELATION ** (step_minutes / 60), np.random.default_rng(seed).normal(size=len(steps))
    for k in range(1, len(errors)):
        errors[k] = kept * errors[k - 1] + math.sqrt(1 - kept**2) * errors[k]
    true_mws = np.array([point.mw for point in load])[np.searchsorted(starts, steps + step_minutes / 2) - 1]
    return list((true_mws * (1 + errors * error_percent / 100)).tolist())
