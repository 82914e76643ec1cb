"""The balance by area, as a dispatch states it. Imbalances are by area, and are negative where it is short."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from edaemon.curves.piece import Flags, Floats
from edaemon.model.dispatch import AreaBalance, Flow, Status
from edaemon.model.fleet import Fleet
from edaemon.model.numbers import BALANCE_TOLERANCE_MW
from edaemon.solve.network import Network, Routing


class Miss(NamedTuple):
    """All that is short, or all that is too much."""

    is_short: bool
    mw: float
    areas: Flags
    helpers: Flags  # those areas, and the others whose units could mend it through ties that have room


def misses(network: Network, routing: Routing) -> Iterator[Miss]:
    supplies = network.can_supply(routing.flows)
    for is_short in (True, False):
        areas = _beyond_tolerance(-routing.imbalances if is_short else routing.imbalances)
        if areas.any():
            helpers = np.asarray((supplies[:, areas] if is_short else supplies[areas].T).any(axis=1))
            yield Miss(is_short, abs(float(routing.imbalances[areas].sum())), areas, helpers)


def unmet_status(imbalances: Floats) -> Status:
    """For a dispatch that is out of balance. If one area is short and another has too much, it is a shortfall."""
    return "shortfall" if _beyond_tolerance(-imbalances).any() else "surplus"


def _beyond_tolerance(mws: Floats) -> Flags:
    """If their sizes add up to more than the tolerance, at least one is over this share of it."""
    return np.asarray(mws > BALANCE_TOLERANCE_MW / (2 * len(mws)))


def area_names(fleet: Fleet, chosen: Flags) -> list[str]:
    return [area.id for area, is_chosen in zip(fleet.areas, chosen, strict=True) if is_chosen]


def area_balances(
    fleet: Fleet, demands: Sequence[float], prices: Floats, imbalances: Sequence[float]
) -> dict[str, AreaBalance]:
    return {area.id: AreaBalance(demands[k], float(prices[k]), imbalances[k]) for k, area in enumerate(fleet.areas)}


def tie_flows(fleet: Fleet, routing: Routing) -> tuple[Flow, ...]:
    index = {area.id: k for k, area in enumerate(fleet.areas)}
    ends = [(tie.from_area, tie.to_area) for tie in fleet.ties]
    return tuple(Flow(start, end, float(routing.flows[index[start], index[end]]) + 0.0) for start, end in ends)
