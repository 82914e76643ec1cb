"""Rescales a load to --peak."""

from collections.abc import Sequence

from edaemon.model.demand import LARGEST_DEMAND_MW
from edaemon.model.errors import InputError


def scaled_to_peak(name: str, mws: Sequence[float], peak_mw: float | None) -> Sequence[float]:
    """Raises InputError for a load that is beyond the limit, with or without a peak."""
    if peak_mw is not None:
        if (highest := max(mws)) <= 0:
            raise InputError(f"{name}: has no load above 0 to scale to --peak")
        mws = [mw / highest * peak_mw for mw in mws]
    if not (largest := max(map(abs, mws))) <= LARGEST_DEMAND_MW:
        raise InputError(
            f"{name}: has a load of {largest:g} MW, beyond the limit of {LARGEST_DEMAND_MW:g}; check --unit"
        )
    return mws
