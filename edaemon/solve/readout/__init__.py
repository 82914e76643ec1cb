"""Describes chosen outputs: their true cost, what holds each unit, the prices, and why a demand is unmet."""

from edaemon.solve.readout.outputs import READOUT, read_outputs
from edaemon.solve.readout.reasons import IN_A_GAP, UNSOLVED, area_prices, unmet_reason

__all__ = ["IN_A_GAP", "READOUT", "UNSOLVED", "area_prices", "read_outputs", "unmet_reason"]
