"""Answers a few demands from a table on disk, in less time than the compiled solver takes to load."""

from collections.abc import Sequence
from pathlib import Path

from edaemon.curves.compiler import uncompiled
from edaemon.model.demand import Demand
from edaemon.model.dispatch import Dispatch
from edaemon.solve.dispatcher import Dispatcher
from edaemon.solve.table.cache import stored_rows
from edaemon.solve.table.lookup import look_up

# Demands times units. Plain Python takes up to a millisecond for each, and loading the solver about a second.
_MOST_OUTPUTS = 200


def look_up_stored(
    dispatcher: Dispatcher, demands: Sequence[Demand], minutes: float, folder: Path
) -> list[Dispatch] | None:
    """None unless a stored table answers every demand. A fitted table will not do: a search comes closer."""
    costs = dispatcher.ranges.costs
    if dispatcher.losses or dispatcher.fleet.areas or not costs.exact or len(demands) * costs.count > _MOST_OUTPUTS:
        return None
    if (rows := stored_rows(costs, folder)) is None:
        return None
    windows = dispatcher.initial_windows(minutes)
    with uncompiled():
        found = [look_up(dispatcher, rows, demand.total_mw, windows, minutes) for demand in demands]
    return [each for each in found if each] if all(found) else None
