"""Describes chosen outputs: their true cost, what holds each unit, the prices, and why a demand is unmet."""

from edaemon.solve.readout.areas import area_balances, area_names, misses, tie_flows, unmet_status
from edaemon.solve.readout.outputs import READOUT, Readout, read_outputs
from edaemon.solve.readout.reasons import IN_A_GAP, UNSOLVED, area_prices, unmet_reason

__all__ = [
    "IN_A_GAP",
    "READOUT",
    "UNSOLVED",
    "Readout",
    "area_balances",
    "area_names",
    "area_prices",
    "misses",
    "read_outputs",
    "tie_flows",
    "unmet_reason",
    "unmet_status",
]
