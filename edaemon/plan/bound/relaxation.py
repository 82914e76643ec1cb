"""A schedule's problem in the form that the split bound takes: curves, ramps, and one total for each period.

Areas are dropped, and their prices stand in for the ties' limits. Losses cannot be put in this form.
"""

import sys

import numpy as np

from edaemon.curves.fit import fit
from edaemon.curves.piece import Floats, Ragged
from edaemon.plan.bound.prices import Pricing, functions_in_period
from edaemon.plan.horizon import Horizon

_FIT_SHARE = 1e-6  # of a unit's cost: how far under it the curves may lie


class Relaxation:
    """Every schedule that serves `served` costs at least `constant` plus the values of its outputs on the curves.

    Outputs are counted from each unit's origin, which is the least that it has in any period.
    """

    def __init__(self, horizon: Horizon, functions: Ragged, outputs: Floats, prices: Floats, served: Floats) -> None:
        self._horizon, self._functions, self._origins = horizon, functions, horizon.los.min(axis=0)
        pricing = Pricing(horizon, outputs, served)
        self._prices, self.constant = pricing.unit_prices(prices), pricing.constant(prices)
        self.totals: Floats = served.sum(axis=1) - self._origins.sum()
        widths = horizon.his.max(axis=0) - self._origins
        self.ramps = np.minimum(horizon.up, widths), np.minimum(horizon.down, widths)
        usual_cost = abs(horizon.objective(outputs)) / horizon.hours.sum() / horizon.count
        self._tolerances = np.full(horizon.count, _FIT_SHARE * usual_cost or np.inf)

    def curves(self, t: int) -> Ragged:
        """Under each unit's cost for the whole period, less its revenue at the prices."""
        curves = fit(functions_in_period(self._horizon, self._functions, t), self._tolerances, sys.maxsize)
        assert curves is not None
        pieces, owners = curves.items, curves.owners()
        pieces["value"] -= self._prices[t, owners] * pieces["lo"]
        pieces["slope"] -= self._prices[t, owners]
        for term in ("value", "slope", "curvature"):
            pieces[term] *= self._horizon.hours[t]
        for end in ("lo", "hi"):
            pieces[end] -= self._origins[owners]
        return curves
