"""The series beside a replay's load: what the renewables have, other limits, prices and reserve."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace

import numpy as np

from edaemon.files.load.reading import Extras, Values
from edaemon.model.fleet import Fleet
from edaemon.model.load import LoadPoint
from edaemon.model.outlook import Need, resolve_needs, with_series
from edaemon.model.wire import Json


def at_times(fleet: Fleet, extras: Extras, load: Sequence[LoadPoint], minutes: Sequence[float]) -> Extras:
    """At these minutes from the start. A renewable moves in straight lines, as the load does, and the rest hold."""
    starts = np.cumsum([0.0, *(point.minutes for point in load)])[:-1]
    periods = (np.searchsorted(starts, np.array(minutes) + 1e-6) - 1).tolist()
    renewables = {unit.id for unit in fleet.units if unit.renewable}

    def resampled(name: str, values: Values) -> Values:
        if name in renewables and None not in values:
            return list(np.interp(minutes, starts, np.array(values, float)).tolist())
        return [values[period] for period in periods]

    return _mapped(extras, resampled)


def averaged(load: Sequence[LoadPoint], values: Sequence[float], minutes: Sequence[float]) -> list[float]:
    """From a value for each point, to their mean from each of these minutes until the next, or until the end."""
    lengths = np.array([point.minutes for point in load])
    edges, sums = np.append(0.0, lengths.cumsum()), np.append(0.0, (lengths * values).cumsum())
    ends = np.append(minutes, edges[-1])
    return list((np.diff(np.interp(ends, edges, sums)) / np.diff(ends)).round(12).tolist())


def averaged_series(fleet: Fleet, extras: Extras, load: Sequence[LoadPoint], minutes: Sequence[float]) -> Extras:
    """Like `at_times`, but a renewable keeps its energy."""
    sampled = at_times(fleet, extras, load, minutes)
    limits = dict(sampled.limits)
    for unit in fleet.units:
        if unit.renewable and (given := extras.limits.get(unit.id, {}).get("p_max")):
            mws = [unit.p_max if mw is None else mw for mw in given]
            limits[unit.id] = {**limits[unit.id], "p_max": list(averaged(load, mws, minutes))}
    return replace(sampled, limits=limits)


def part(extras: Extras, periods: slice) -> Extras:
    return _mapped(extras, lambda name, values: values[periods])


def as_forecast(extras: Extras) -> Json:
    """The keys that it adds to a forecast."""
    keys = {"units": extras.limits, "prices": extras.prices, "reserve_mw": extras.reserve_mw}
    return {key: value for key, value in keys.items() if value}


def needs_of(fleet: Fleet, load: Sequence[LoadPoint], extras: Extras) -> list[Need]:
    """One for each period, however many there are. Raises InputError."""
    needs, size = list[Need](), 5000
    for first in range(0, len(load), size):
        points, own = load[first : first + size], part(extras, slice(first, first + size))
        mws, minutes = [point.mw for point in points], [point.minutes for point in points]
        plain = resolve_needs(fleet, mws, minutes, own.limits, None, plannable=False)
        needs += with_series(fleet, plain, own.prices, own.reserve_mw)
    return needs


def _mapped(extras: Extras, change: Callable[[str, Values], Values]) -> Extras:
    limits: Mapping[str, Mapping[str, Values]] = {
        name: {key: change(name, values) for key, values in sides.items()} for name, sides in extras.limits.items()
    }
    return replace(
        extras,
        limits=limits,
        prices={name: change("", values) for name, values in extras.prices.items()},
        reserve_mw=extras.reserve_mw and change("", extras.reserve_mw),
    )
