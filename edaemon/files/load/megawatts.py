"""Turns a curve in a file's own unit of power or energy into MW."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise

from edaemon.files.load import units
from edaemon.model.demand import LARGEST_DEMAND_MW
from edaemon.model.errors import InputError
from edaemon.model.load import LoadPoint

_FEWEST_METER_READINGS = 24


def _is_running_total(energies: Sequence[float]) -> bool:
    """It never falls, or else rises most of the time and falls only to start again."""
    if len(energies) < _FEWEST_METER_READINGS:
        return False
    rises = sum(after > before for before, after in pairwise(energies))
    restarts = [after < before / 10 for before, after in pairwise(energies) if after < before]
    return all(restarts) and rises > (max(len(energies) / 2, 10 * len(restarts)) if restarts else 0)


def in_megawatts(name: str, points: list[LoadPoint], unit: str, peak_mw: float | None) -> list[LoadPoint]:
    mws = [point.mw * units.SCALES[unit] for point in points]
    if units.is_energy(unit):
        if _is_running_total(mws):
            raise InputError(
                f"{name}: its {unit} keep rising, like a meter's running total; export each period's own energy"
            )
        mws = [mwh * (60 / point.minutes) for mwh, point in zip(mws, points, strict=True)]
    if peak_mw is not None:
        if (highest := max(mws)) <= 0:
            raise InputError(f"{name}: has no load above 0 to scale to --peak")
        mws = [mw / highest * peak_mw for mw in mws]
    if not (largest := max(map(abs, mws))) <= LARGEST_DEMAND_MW:
        raise InputError(
            f"{name}: has a load of {largest:g} MW, beyond the limit of {LARGEST_DEMAND_MW:g}; check --unit"
        )
    return [point if point.mw == mw else replace(point, mw=mw) for point, mw in zip(points, mws, strict=True)]
