"""What a replay came to, as judged by the independent checker."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from edaemon.model.checker import run_faults
from edaemon.model.errors import InputError
from edaemon.model.fleet import Fleet
from edaemon.model.wire import Json


def score(
    fleets: Sequence[Fleet], periods: list[Json], start: Sequence[float | None], latencies_ms: Sequence[float]
) -> Json:
    """`fleets` has the fleet as it stood in each period."""
    try:
        faults = run_faults(fleets, {"periods": periods}, start)
    except InputError as error:
        raise InputError(f"the daemon's setpoints do not fit fleet {fleets[0].name}: {error.problems[0]}") from None
    return {
        **totals(periods),
        "violations": len(faults),
        "faults": faults,
        "fuel_changes": len(fuel_changes(periods)),
        "latency_ms": {f"p{rank}": float(np.percentile(latencies_ms, rank)) for rank in (50, 99)},
        "periods": periods,
    }


def fuel_changes(periods: list[Json]) -> list[tuple[int, str, str, str]]:
    """Each one's period, counted from 0, its unit, and its old and new fuel. Going off or coming back is none."""
    return [
        (number, name, old["fuel"] or "none", new["fuel"] or "none")
        for number, (before, after) in enumerate(pairwise(periods), 1)
        for name, new in after["units"].items()
        if (old := before["units"][name])["fuel"] != new["fuel"] and "unavailable" not in (old["limit"], new["limit"])
    ]


def totals(periods: list[Json]) -> Json:
    imbalances_mwh = [
        part["imbalance_mw"] * period["minutes"] / 60
        for period in periods
        for part in period["areas"].values() or [period]
    ]
    return {
        "total_cost": sum(period["cost_per_hour"] * period["minutes"] / 60 for period in periods),
        "unserved_mwh": sum((-mwh for mwh in imbalances_mwh if mwh < 0), 0.0),
        "surplus_mwh": sum((mwh for mwh in imbalances_mwh if mwh > 0), 0.0),
    }
