"""What each unit can reach in the time allowed, and the problem that leaves."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from edaemon.curves.piece import Floats, Ragged, Records
from edaemon.curves.span import cut, lowest_at, straight_lines
from edaemon.model.fleet import Fleet
from edaemon.solve.costs import Costs
from edaemon.solve.formulas import Formulas
from edaemon.solve.readout import FIXED, HOLD, TRANSIT, UNAVAILABLE


@dataclass(frozen=True, slots=True)
class Windows:
    """The least and the most that each unit can ramp to. Where its position is NaN, it can be anywhere."""

    positions: Floats
    los: Floats
    his: Floats


class Ramps:
    """In MW per hour; infinite where there is no limit."""

    def __init__(self, fleet: Fleet) -> None:
        self.limited = np.array([unit.ramp_limited for unit in fleet.units])
        self.up = np.array([math.inf if unit.ramp_up is None else unit.ramp_up for unit in fleet.units], float)
        self.down = np.array([math.inf if unit.ramp_down is None else unit.ramp_down for unit in fleet.units], float)
        self.any = bool(self.limited.any())

    def windows(self, positions: Sequence[float | None] | Floats, minutes: float) -> Windows | None:
        """None if no ramp binds. `minutes` is above zero."""
        if not self.any:
            return None
        places = np.where(self.limited, np.array(positions, float), math.nan)
        unknown = np.isnan(places)
        if unknown.all():
            return None
        hours = minutes / 60
        los, his = places - self.down * hours, places + self.up * hours
        return Windows(places, np.where(unknown, -math.inf, los), np.where(unknown, math.inf, his))


@dataclass(frozen=True, slots=True)
class Freedom:
    """What the units may do: the costs of their allowed outputs, and what would hold each."""

    costs: Costs
    holds: Records


def full_freedom(formulas: Formulas) -> Freedom:
    units = formulas.fleet.units
    holds = np.zeros(len(units), HOLD)
    los, his = formulas.covered.extents()
    holds["lowest"] = np.maximum(los, [unit.p_min for unit in units])
    holds["highest"] = np.minimum(his, [unit.p_max for unit in units])
    holds["window_lo"], holds["window_hi"] = -math.inf, math.inf
    holds["mark"] = [UNAVAILABLE if not unit.available else FIXED * (unit.p_min == unit.p_max) for unit in units]
    return Freedom(Costs(formulas.allowed), holds)


def within(formulas: Formulas, freedom: Freedom, windows: Windows) -> Freedom:
    """A unit that can reach no allowed output heads for the soonest at full ramp, in transit."""
    holds = freedom.holds.copy()
    holds["window_lo"], holds["window_hi"] = windows.los, windows.his
    allowed = freedom.costs.functions
    functions = cut(allowed, windows.los, windows.his)
    stranded = np.flatnonzero(np.diff(functions.starts) == 0)
    if len(stranded):
        parts = [functions.part(i) for i in range(len(holds))]
        for i in stranded.tolist():
            mw = _way_out(allowed.part(i), windows.positions[i], windows.los[i], windows.his[i])
            parts[i], holds["mark"][i] = passing_through(formulas, i, mw), TRANSIT
        functions = Ragged.of(parts)
    return Freedom(Costs(functions), holds)


def passing_through(formulas: Formulas, unit: int, mw: float) -> Records:
    """One span, for an output where the unit may not rest. It costs what the nearest covered one does."""
    covered = formulas.covered.part(unit)
    options = np.clip(mw, covered["lo"], covered["hi"])
    index, value = lowest_at(covered, float(options[np.argmin(np.abs(options - mw))]))
    point = straight_lines(np.array([mw]), np.array([mw]), np.zeros(1))
    point["c0"], point["label"] = value, covered["label"][index]
    return point


def _way_out(allowed: Records, position: float, lo: float, hi: float) -> float:
    above, below = allowed["lo"][allowed["lo"] > hi], allowed["hi"][allowed["hi"] < lo]
    if not len(above) or not len(below):
        return float(hi if len(above) else lo)
    sooner_up = (above.min() - position) * (position - lo) <= (position - below.max()) * (hi - position)
    return float(hi if sooner_up else lo)
