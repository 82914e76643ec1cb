"""What one more MWh would cost in each period of a plan, with the same units running."""

import math
from collections.abc import Sequence

import numpy as np

from edaemon.curves.piece import Floats
from edaemon.plan.site.problem import Site
from edaemon.plan.site.through_time.steps import Taken
from edaemon.solve import EDGE_MW


def marginal_prices(site: Site, ways: Sequence[Taken]) -> Floats:
    """It can come from the supply, or from the battery. The battery can get it earlier, or go without it later."""
    prices, batteries = [way.supply_price for way in ways], site.batteries
    if len(batteries):
        least_mw, most_mw, _, wear = site.cells.exchanges[0, 0].tolist()
        # For a MWh at the bus: the energy that it draws, and its wear.
        charging = float(batteries.charge_efficiency[0]), 0.0
        discharging = 1 / float(batteries.discharge_efficiency[0]), wear * site.cells.money_weight
        earlier = math.inf  # what one more MWh in the battery would have cost
        for t, way in enumerate(ways):
            if way.battery_mw < most_mw - EDGE_MW:
                drawn, worn = discharging if way.battery_mw > -EDGE_MW else charging
                prices[t] = min(prices[t], drawn * min(earlier, way.future_price) + worn)
            if way.battery_mw > least_mw + EDGE_MW:
                drawn, worn = discharging if way.battery_mw > EDGE_MW else charging
                earlier = min(earlier, (way.supply_price - worn) / drawn)
            if way.energy_mwh >= batteries.most[0] - EDGE_MW:
                earlier = math.inf
    return np.array([[way.last_price if price == math.inf else price] for way, price in zip(ways, prices, strict=True)])
