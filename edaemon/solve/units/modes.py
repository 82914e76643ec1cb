"""Each unit's mode: which fuel it is on, between which gaps, and at which valve point."""

import math
from dataclasses import dataclass

import numpy as np

from edaemon.curves.piece import Floats, Ints, Ragged
from edaemon.curves.span import cut, lowest_spans
from edaemon.solve.units.formulas import Formulas
from edaemon.solve.units.gaps import EDGE_MW, Gaps


@dataclass(frozen=True, slots=True)
class Modes:
    """Each unit keeps its mode for as long as it stays on its fuel, from `lo` to `hi`. A fuel of -1 is any."""

    fuels: Ints
    los: Floats
    his: Floats


class ModeFinder:
    def __init__(self, formulas: Formulas, gaps: Gaps) -> None:
        # From all the fleet's segments, so that the modes keep their meaning when a unit trips.
        named = sorted({segment.fuel for unit in formulas.fleet.units for segment in unit.segments if segment.fuel})
        codes = {fuel: code for code, fuel in enumerate([None, *named])}
        self._fuel_of = np.array([codes[fuel] for fuel in formulas.fuels])
        self._gaps = gaps

    def of(self, functions: Ragged, outputs: Floats) -> Modes:
        """A unit in transit is not held to anything."""
        indices, gaps = lowest_spans(*functions, outputs), self._gaps
        spans = functions.items[indices]
        settled = (indices >= 0) & (spans["lo"] < spans["hi"])
        settled[gaps.units[gaps.holding(outputs)]] = False
        los, his = np.full(len(outputs), -math.inf), np.full(len(outputs), math.inf)
        rippled = np.flatnonzero(spans["ripple"])
        periods, phases = math.pi / spans["frequency"][rippled], spans["phase"][rippled]
        nearest = phases + periods * np.round((outputs[rippled] - phases) / periods)
        los[rippled], his[rippled] = nearest - periods / 2, nearest + periods / 2
        above = outputs[gaps.units] >= gaps.his - EDGE_MW
        np.maximum.at(los, gaps.units[above], gaps.his[above])
        np.minimum.at(his, gaps.units[~above], gaps.los[~above])
        fuels = np.where(settled, self._fuel_of[spans["label"]], -1)
        return Modes(fuels, np.where(settled, los, -math.inf), np.where(settled, his, math.inf))

    def keeps(self, modes: Modes, functions: Ragged, outputs: Floats) -> bool:
        fuels = self._fuel_of[functions.items["label"][lowest_spans(*functions, outputs)]]
        inside = (outputs >= modes.los - EDGE_MW) & (outputs <= modes.his + EDGE_MW)
        return bool((inside & ((modes.fuels < 0) | (fuels == modes.fuels))).all())

    def confine(self, modes: Modes, functions: Ragged) -> Ragged:
        """The functions within these modes. A unit that cannot stay in its own is left free."""
        wanted = modes.fuels[functions.owners()]
        on_fuel = functions.only((wanted < 0) | (self._fuel_of[functions.items["label"]] == wanted))
        confined = cut(on_fuel, modes.los, modes.his)
        return confined.replacing(
            {i: functions.part(i) for i in np.flatnonzero(np.diff(confined.starts) == 0).tolist()}
        )
