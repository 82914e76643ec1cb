"""The load that a replay serves, and the forecast of it that the daemon is given."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from edaemon.files.load.reading import Extras, LoadReading
from edaemon.model.errors import InputError
from edaemon.model.fleet import Fleet
from edaemon.model.load import LoadPoint
from edaemon.model.outlook import SHORTEST_MINUTES
from edaemon_sim.series import at_times

_MOST_STEPS = 2_000_000
_HOURLY_CORRELATION = 0.9


def _edges(load: Sequence[LoadPoint], step_minutes: float) -> tuple[np.ndarray, np.ndarray]:
    """The minutes at which the points start, and those at which even steps do."""
    edges = np.cumsum([0.0, *(point.minutes for point in load)])
    if not SHORTEST_MINUTES <= step_minutes <= 1440 or edges[-1] / step_minutes > _MOST_STEPS:
        raise InputError(
            f"a step of {step_minutes:g} minutes must be from a second to a day, and give at most {_MOST_STEPS:,} steps"
        )
    return edges[:-1], step_minutes * np.arange(math.ceil(edges[-1] / step_minutes - 1e-9))


def load_and_series(
    fleet: Fleet,
    reading: LoadReading,
    step_minutes: float | None,
    say: Callable[[str], None],
    *,
    has_forecast: bool,
    is_real: bool,
) -> tuple[list[LoadPoint], Extras]:
    """What a replay can use of a load file. Raises InputError."""
    points, extras = reading.unbroken(), reading.extras
    if extras.demands_mw:
        say(f"{reading.name}: warning: a replay uses only the total demand, and leaves out its demands by area")
    if extras.reserve_mw and not (has_forecast and fleet.site_features):
        say(f"{reading.name}: warning: its reserve is left out; only a site takes one, and only from a forecast")
        extras = replace(extras, reserve_mw=None)
    if unlisted := extras.prices.keys() - fleet.prices.keys():
        raise InputError(
            f"{reading.name}: has prices for {', '.join(sorted(unlisted))}, so the fleet needs that in fuel_prices"
        )
    if unknown := [battery.id for battery in fleet.storage if battery.soc_initial is None]:
        raise InputError(
            *(f"storage {name}: a replay needs its soc_initial, the charge at the start" for name in unknown)
        )
    if step_minutes is not None:
        extras = at_times(fleet, extras, points, _edges(points, step_minutes)[1].tolist())
        points = resampled(points, step_minutes)
    if (
        fleet.storage
        and not is_real
        and max(each.minutes for each in points) > min(each.minutes for each in points) + 1e-6
    ):
        raise InputError(f"{reading.name}: its periods differ in length, and a battery needs even ones; give --step")
    return points, replace(extras, demands_mw=None)


def resampled(load: Sequence[LoadPoint], step_minutes: float) -> list[LoadPoint]:
    """Straight lines from the start of each point to the start of the next; the last one holds."""
    starts, steps = _edges(load, step_minutes)
    mws, first = np.interp(steps, starts, [point.mw for point in load]), load[0].start
    return [
        LoadPoint(minutes=step_minutes, mw=mw, start=None if first is None else first + 60 * offset)
        for offset, mw in zip(steps.tolist(), mws.tolist(), strict=True)
    ]


def forecast_of(load: Sequence[LoadPoint], step_minutes: float, error_percent: float, seed: int) -> list[float]:
    """The load at even steps, wrong by a relative error that drifts: AR(1), with that standard deviation."""
    if not 0 <= error_percent <= 30 or seed < 0:
        raise InputError("--forecast-error must be from 0 to 30 percent, and --seed 0 or more")
    starts, steps = _edges(load, step_minutes)
    kept, errors = _HOURLY_CORRELATION ** (step_minutes / 60), np.random.default_rng(seed).normal(size=len(steps))
    for k in range(1, len(errors)):
        errors[k] = kept * errors[k - 1] + math.sqrt(1 - kept**2) * errors[k]
    true_mws = np.array([point.mw for point in load])[np.searchsorted(starts, steps + step_minutes / 2) - 1]
    return list((true_mws * (1 + errors * error_percent / 100)).tolist())
