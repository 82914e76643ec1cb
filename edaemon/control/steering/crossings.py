"""Takes units across gaps that they cannot jump, or whose jump the others cannot offset at once.

A crossing starts only where steering wants the far side and the other units can offset all of it. From
then on the unit may only go forward, as fast as they can offset, until it is across.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from edaemon.curves.piece import Floats, Ragged
from edaemon.curves.span import cut
from edaemon.model.demand import Demand
from edaemon.model.numbers import BALANCE_TOLERANCE_MW
from edaemon.model.readable import PowerUnit
from edaemon.solve import EDGE_MW, Costs, Dispatcher, Gaps, UnitRanges, Windows, cut_one, passing_through

_STILL = 1e-6  # of the gap's width
_MOST_TRIALS = 6  # of outputs along a gap


@dataclass(frozen=True, slots=True)
class Crossing:
    near: float
    far: float

    @property
    def way(self) -> float:
        return math.copysign(1.0, self.far - self.near)


Crossings = Mapping[int, Crossing]  # by unit


class ZoneCrossings:
    def __init__(self, dispatcher: Dispatcher, gaps: Gaps) -> None:
        self._dispatcher, self._gaps = dispatcher, gaps

    def under_way(
        self, crossings: Crossings, windows: Windows, targets: Floats, limited: UnitRanges
    ) -> dict[int, Crossing]:
        """Less those that are done, those that limits now forbid, and those not begun and no longer wanted."""
        return {
            unit: crossing
            for unit, crossing in crossings.items()
            if crossing.way * (crossing.far - windows.positions[unit]) > EDGE_MW
            and self.is_open(unit, crossing, limited)
            and any(crossing.way * (mw - crossing.near) > EDGE_MW for mw in (windows.positions[unit], targets[unit]))
        }

    def is_open(self, unit: int, crossing: Crossing, limited: UnitRanges) -> bool:
        """Where limits rule out either side, the unit is out of its range, and has no time to lose."""
        allowed = limited.costs.functions.part(unit)
        return all(len(cut_one(allowed, mw, mw)) for mw in (crossing.near, crossing.far))

    def wanted(self, outputs: Floats, windows: Windows, los: Floats, his: Floats) -> dict[int, Crossing]:
        """For units that steering has brought to the edge of a gap, and wants further."""
        gaps, wanted = self._gaps, {}
        at, units = outputs[gaps.units], gaps.units
        up = (np.abs(at - gaps.los) <= EDGE_MW) & (np.minimum(los, windows.his)[units] > gaps.los + EDGE_MW)
        down = (np.abs(at - gaps.his) <= EDGE_MW) & (np.maximum(his, windows.los)[units] < gaps.his - EDGE_MW)
        positions = windows.positions[units]
        up, down = up & (positions <= gaps.los + EDGE_MW), down & (positions >= gaps.his - EDGE_MW)
        for k in np.flatnonzero(up | down).tolist():
            ends = float(gaps.los[k]), float(gaps.his[k])
            wanted[int(units[k])] = Crossing(*(ends if up[k] else ends[::-1]))
        return wanted

    def found_inside(self, windows: Windows, targets: Floats) -> dict[int, Crossing]:
        """For units found deep in a gap, whose target lies on the side that is further away.

        Any other unit in a gap leaves by the nearer edge.
        """
        gaps, crossings = self._gaps, {}
        for k in np.flatnonzero(gaps.holding(windows.los) & gaps.holding(windows.his)).tolist():
            unit, lo, hi = int(gaps.units[k]), float(gaps.los[k]), float(gaps.his[k])
            position = windows.positions[unit]
            if (targets[unit] > position) != (position > (lo + hi) / 2):
                crossings[unit] = Crossing(lo, hi) if targets[unit] > position else Crossing(hi, lo)
        return crossings

    def stalled(self, crossings: Crossings, windows: Windows, outputs: Floats) -> set[int]:
        inside = self._gaps.units[self._gaps.holding(outputs)].tolist()
        return {
            unit
            for unit, each in crossings.items()
            if unit in inside and abs(outputs[unit] - windows.positions[unit]) <= _STILL * abs(each.far - each.near)
        }

    def opened(self, functions: Ragged, limited: UnitRanges, windows: Windows, crossings: Crossings) -> Ragged:
        """With each crossing unit free to be in its gap too; and once it is in, only further on."""
        opened = {}
        for unit, crossing in crossings.items():
            position = windows.positions[unit]
            gap = passing_through(self._dispatcher.formulas, unit, *sorted((crossing.near, crossing.far)))
            spans = Ragged.of([limited.costs.functions.part(unit), gap]).items
            lo, hi = windows.los[unit], windows.his[unit]
            if crossing.way * (position - crossing.near) > EDGE_MW:
                lo, hi = (position, hi) if crossing.way > 0 else (lo, position)
            if len(reachable := cut_one(spans, lo, hi)):
                opened[unit] = reachable
        return functions.replacing(opened)

    def can_offset(
        self, unit: int, crossings: Crossings, limited: UnitRanges, windows: Windows, demand: Demand
    ) -> bool:
        """Whether, given time, the others can make room for this unit at outputs all along its gap."""
        dispatcher, crossing = self._dispatcher, crossings[unit]
        functions = cut(limited.costs.functions, *self._reach_without_crossing(windows, crossings))
        fills = {
            other: Ragged.of(
                [functions.part(other), passing_through(dispatcher.formulas, other, *sorted((each.near, each.far)))]
            ).items
            for other, each in crossings.items()
        }
        stranded = np.flatnonzero(np.diff(functions.starts) == 0).tolist()
        functions = functions.replacing({i: limited.costs.functions.part(i) for i in stranded} | fills)
        step = (windows.his if crossing.way > 0 else windows.los)[unit] - windows.positions[unit]
        trials = int(np.clip(np.ceil((crossing.far - crossing.near) / (step or crossing.way)), 1, _MOST_TRIALS))
        for mw in np.linspace(crossing.far, crossing.near, trials, endpoint=False).tolist():
            costs = Costs(functions.replacing({unit: passing_through(dispatcher.formulas, unit, mw, mw)}))
            found = dispatcher.optimise(costs, demand, effort=0.01)
            # Going up may leave a shortfall that it is shrinking, but must not make a surplus; and so down.
            imbalances = dispatcher.problem(costs, demand).route(found.outputs).imbalances
            if (crossing.way * imbalances).max() > BALANCE_TOLERANCE_MW:
                return False
        return True

    def _reach_without_crossing(self, windows: Windows, crossings: Crossings) -> tuple[Floats, Floats]:
        """How far each unit can get without a crossing of its own that is not among these."""
        gaps, positions = self._gaps, windows.positions
        rises, falls = windows.his - positions, positions - windows.los
        los, his = np.where(falls == 0, positions, -math.inf), np.where(rises == 0, positions, math.inf)
        for unit, lo, hi in zip(gaps.units.tolist(), gaps.los.tolist(), gaps.his.tolist(), strict=True):
            if unit in crossings and lo in (crossings[unit].near, crossings[unit].far):
                continue
            if positions[unit] <= lo + EDGE_MW and hi - lo > rises[unit]:
                his[unit] = min(his[unit], lo)
            if positions[unit] >= hi - EDGE_MW and hi - lo > falls[unit]:
                los[unit] = max(los[unit], hi)
        return los, his

    def why_not(self, unit: int, crossing: Crossing) -> str:
        name, power = self._dispatcher.fleet.units[unit].id, PowerUnit.for_fleet(self._dispatcher.fleet).power
        return (
            f"{name} stays at {power(crossing.near)}: the other units could not offset "
            f"its crossing to {power(crossing.far)}"
        )
