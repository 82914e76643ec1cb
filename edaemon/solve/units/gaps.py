"""The open intervals inside each unit's range where it may not rest: zones, and gaps between segments."""

import numpy as np

from edaemon.curves.piece import Flags, Floats, Ragged

EDGE_MW = 1e-8  # this close to an edge is on it


def resting_ranges(curves: Ragged) -> Ragged:
    """For each curve, a row [lo, hi] for each range on which it is defined."""
    los, his = curves.items["lo"], curves.items["hi"]
    opens = np.ones(len(los) + 1, bool)
    opens[1:-1] = los[1:] > his[:-1]
    opens[curves.starts] = True
    rows = np.column_stack([los[opens[:-1]], his[opens[1:]]])
    return Ragged(rows, np.cumsum(opens)[curves.starts] - 1)


class Gaps:
    """`units`, `los` and `his` have an entry for each gap, sorted by unit and then by output."""

    def __init__(self, curves: Ragged) -> None:
        ranges = resting_ranges(curves)
        owners = ranges.owners()
        between = owners[1:] == owners[:-1]
        self.units = owners[1:][between]
        self.los, self.his = ranges.items[:-1, 1][between], ranges.items[1:, 0][between]

    def holding(self, outputs: Floats) -> Flags:
        """For each gap, whether its unit is inside it."""
        mws = outputs[..., self.units]
        inside: Flags = (mws > self.los + EDGE_MW) & (mws < self.his - EDGE_MW)
        return inside

    def inward(self, los: Floats, his: Floats) -> tuple[Floats, Floats]:
        """Ranges with their ends moved out of any gap; reversed where the whole range is in one."""
        los, his, low_inside, high_inside = los.copy(), his.copy(), self.holding(los), self.holding(his)
        los[self.units[low_inside]], his[self.units[high_inside]] = self.his[low_inside], self.los[high_inside]
        return los, his

    def nearest_edge(self, outputs: Floats, los: Floats, his: Floats) -> Floats:
        """Each output in a gap moved to the nearer edge that is from lo to hi, if either is."""
        outputs, mws = outputs.copy(), outputs[self.units]
        down, up = self.los >= los[self.units] - EDGE_MW, self.his <= his[self.units] + EDGE_MW
        moving = self.holding(outputs) & (down | up)
        edges = np.where(down & (~up | (mws - self.los <= self.his - mws)), self.los, self.his)
        outputs[self.units[moving]] = edges[moving]
        return outputs
