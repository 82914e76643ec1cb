"""Reads a load, and the series beside it, in the forms that `edaemon.schedule` takes."""

import os
from collections.abc import Mapping, Sequence
from datetime import UTC, datetime
from typing import TypedDict

from edaemon.files.load.options import LoadOptions
from edaemon.files.load.reading import LoadReading, Values
from edaemon.files.load_reader import inspect_for
from edaemon.model.errors import InputError, shown
from edaemon.model.fleet import Fleet


class LoadForecast(TypedDict):
    """Made by `read_forecast`. Each key is an argument of `edaemon.schedule`."""

    demands_mw: Sequence[float | Mapping[str, float]]
    minutes: Sequence[float]
    start: datetime | None
    limits: Mapping[str, Mapping[str, Values]]
    prices: Mapping[str, Values]
    reserve_mw: Values | None


def read_forecast(
    source: str | os.PathLike[str], fleet: Fleet, *, peak_mw: float | None = None, options: LoadOptions | None = None
) -> LoadForecast:
    """Like `read_load`, with what the file gives for the fleet's renewables, prices and reserve.

    Pass the result on as `schedule(fleet, **forecast)`. `peak_mw` rescales only the demand.
    """
    if not isinstance(fleet, Fleet):
        raise InputError(f"expected a Fleet from load_fleet or parse_fleet, not {shown(fleet)}")
    return forecast_of(inspect_for(fleet, source, peak_mw, options))


def forecast_of(reading: LoadReading) -> LoadForecast:
    points, extras = reading.unbroken(), reading.extras
    return LoadForecast(
        demands_mw=extras.demands_mw or [point.mw for point in points],
        minutes=[point.minutes for point in points],
        start=None if points[0].start is None else datetime.fromtimestamp(points[0].start, UTC),
        limits=extras.limits,
        prices=extras.prices,
        reserve_mw=extras.reserve_mw,
    )
