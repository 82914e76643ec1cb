"""Prices by area, and the reason in words when a demand is not met."""

import numpy as np

from edaemon.curves.piece import Floats, Records
from edaemon.model.fleet import Fleet
from edaemon.model.numbers import BALANCE_TOLERANCE_MW
from edaemon.model.readable import PowerUnit, duration
from edaemon.solve.network import Problem, Routing
from edaemon.solve.readout.areas import area_names, misses
from edaemon.solve.units import RAMP_DOWN, RAMP_UP, TRANSIT, ZONE

IN_A_GAP = "the demand falls in a gap that prohibited zones or segment limits leave"
UNSOLVED = "no way to meet the demand between the units' gaps was found within the work budget"


def area_prices(problem: Problem, readout: Records, routing: Routing) -> Floats:
    """What one more MW of demand in each area would cost, from the cheapest unit that can deliver it.

    A unit's slope is its area's price less the price of the losses it adds. The losses are priced at the
    areas' average, so the prices are found by iterating.
    """
    network = problem.network
    supplies = network.can_supply(routing.flows)
    incremental = problem.losses.incremental(readout["mw"]) if problem.losses else np.zeros(len(readout))
    prices, loss_price = np.zeros(network.size), 0.0
    for _ in range(200):
        rises, falls = np.full(network.size, np.inf), np.full(network.size, -np.inf)
        np.minimum.at(rises, network.area_of, readout["rise"] + loss_price * incremental)
        np.maximum.at(falls, network.area_of, readout["fall"] + loss_price * incremental)
        rises = np.where(supplies, rises[:, None], np.inf).min(axis=0)
        falls = np.where(supplies, falls[None, :], -np.inf).max(axis=1)
        prices = np.where(rises < np.inf, rises, np.where(falls > -np.inf, falls, 0.0))
        change = float(problem.shares @ prices) - loss_price
        if not problem.losses or abs(change) <= 1e-11 * abs(loss_price):
            break
        loss_price += change / max(1.0, 1 - float(incremental.min()))
    return prices


def unmet_reason(
    fleet: Fleet, problem: Problem, readout: Records, routing: Routing, minutes: float, obstacle: str
) -> str:
    """For a dispatch that leaves an imbalance."""
    outputs, (los, his), parts = readout["mw"], problem.costs.functions.extents(), []
    power = PowerUnit.for_fleet(fleet).power
    for is_short, mw, areas, helpers in misses(problem.network, routing):
        extremes, ramp = (his, RAMP_UP) if is_short else (los, RAMP_DOWN)
        units = helpers[problem.network.area_of]
        text = f"{power(mw)} {'short' if is_short else 'too much'}"
        if not helpers.all():
            text += f" in {', '.join(area_names(fleet, areas))}"
        if np.allclose(outputs[units], extremes[units], rtol=0, atol=BALANCE_TOLERANCE_MW):
            text += f": the units{'' if helpers.all() else ' there'} can produce no "
            text += f"{'more' if is_short else 'less'} than {power(extremes[units].sum())}"
            if np.isin(readout["limit"][units], (ramp, TRANSIT)).any():
                text += f" within their ramp limits in {duration(60 * minutes)}"
            elif (readout["limit"][units] == ZONE).any():
                text += " without ending in a prohibited zone"
            if problem.losses:
                text += f", and {power(problem.losses.at(outputs) * problem.shares[helpers].sum())} is lost"
        else:
            text += f": {obstacle}"
        if not helpers.all():
            text += _ties(fleet, set(area_names(fleet, helpers)))
        parts.append(text)
    return "; ".join(parts)


def _ties(fleet: Fleet, inside: set[str]) -> str:
    full = [
        f"{tie.from_area}-{tie.to_area} ({PowerUnit.for_fleet(fleet).power(tie.limit)})"
        for tie in fleet.ties
        if (tie.from_area in inside) != (tie.to_area in inside)
    ]
    if not full:
        return ", and no tie leads to the other areas"
    return f", and the tie {full[0]} is full" if len(full) == 1 else f", and the ties {', '.join(full)} are full"
