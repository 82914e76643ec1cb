"""One period with one set of units running: its least cost, for each amount of energy drawn from the battery.

The set's table, the renewables and the other sources are merged into the supply. Since the period balances,
its reserve depends only on the renewables' output and on one more total. That is the other sources' if the
battery counts as reserve, and the table's if it does not. So those two are merged first, under the reserve rule.
"""

import math

import numpy as np

from edaemon.curves.combine import add_candidates, merged_under, narrow
from edaemon.curves.compiler import compiled_part
from edaemon.curves.envelope import lower_envelope
from edaemon.curves.piece import PIECE, Record, Records, slope_at, value_at

_PERIOD = ("hours", "demand_mw", "reserve_mw", "renewable_share", "reserve_price")
_BATTERY = ("charge_mw", "discharge_mw", "charge_efficiency", "discharge_efficiency", "wear", "counted_mw")
TERMS = np.dtype([*((name, np.float64) for name in _PERIOD + _BATTERY), ("battery_counts", np.bool_)], align=True)
# Of one set: the most that its units can give, and the most that one trip can take away.
SET = np.dtype([("capacity_mw", np.float64), ("trip_mw", np.float64)], align=True)
# The supply reaches this far past the most that can be used, so that it has a price for one more MW there too.
_BEYOND_MW = 1e-3


@compiled_part
def supply_curves(
    table: Records, running: Record, renewables: Records, others: Records, terms: Record
) -> tuple[Records, Records]:
    """The renewables merged with their partner under the reserve rule; and that merged with the third curve."""
    if terms.battery_counts:
        partner, third = others, table
        reserve, per_renewable, per_partner = running.capacity_mw + terms.counted_mw - terms.demand_mw, 1.0, 1.0
    else:
        partner, third = table, others
        reserve, per_renewable, per_partner = running.capacity_mw, 0.0, -1.0
    lacking = np.zeros((3, 3))
    lacking[1, 0], lacking[1, 1] = terms.reserve_mw - reserve, terms.renewable_share - per_renewable
    lacking[2, 0], lacking[2, 1] = running.trip_mw - reserve, -per_renewable
    lacking[1, 2] = lacking[2, 2] = -per_partner
    pair = merged_under(renewables, partner, lacking[: 3 if running.trip_mw > 0 else 2], terms.reserve_price)
    lo, hi = terms.demand_mw - terms.discharge_mw, terms.demand_mw + terms.charge_mw + _BEYOND_MW
    pieces = np.empty(0, PIECE)
    pieces, count = add_candidates(pair, third, lo, hi, pieces, len(pieces))
    return pair, lower_envelope(pieces[:count])


@compiled_part
def stage_curve(supply: Records, terms: Record) -> Records:
    """The period's cost over the energy drawn, which is negative for a charge. Each piece's `first` is the supply's."""
    stage, count = np.empty(2 * len(supply), PIECE), 0
    for k in range(len(supply) - 1, -1, -1):
        for discharges in (False, True):
            lo = -math.inf if discharges else terms.demand_mw
            hi = terms.demand_mw if discharges else terms.demand_mw + terms.charge_mw
            piece = stage[count]
            if narrow(supply[k], lo, hi, piece):
                rate, wear = mwh_per_mw(terms, discharges), terms.wear * discharges
                least_mw, most_mw = terms.demand_mw - piece.hi, terms.demand_mw - piece.lo
                value, slope = value_at(piece, piece.hi) + wear * least_mw, wear - slope_at(piece, piece.hi)
                piece.lo, piece.hi, piece.first = least_mw * rate, most_mw * rate, k
                piece.value, piece.slope = terms.hours * value, terms.hours * slope / rate
                piece.curvature *= terms.hours / rate**2
                count += 1
    return lower_envelope(stage[:count])


@compiled_part
def mwh_per_mw(terms: Record, discharges: bool) -> float:
    """The energy drawn over the period, for each MW at the bus."""
    return float(terms.hours / terms.discharge_efficiency if discharges else terms.hours * terms.charge_efficiency)
