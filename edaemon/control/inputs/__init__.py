"""From a payload to a checked value: one file for each kind of input."""

from edaemon.control.inputs.charge import parse_soc
from edaemon.control.inputs.demand import AcceptedDemand, DemandIntake, demand_range, parse_demand
from edaemon.control.inputs.faults import METERED, Input, InputFaults, Kind
from edaemon.control.inputs.forecast import LARGEST_FORECAST_BYTES, Forecast, parse_forecast
from edaemon.control.inputs.payloads import LARGEST_BYTES, check_size, decode, number, time_field
from edaemon.control.inputs.prices import parse_prices
from edaemon.control.inputs.readings import Reading, check_reading, parse_reading
from edaemon.control.inputs.unit_state import UnitState, parse_running, parse_state
from edaemon.control.inputs.unit_sum import UnitSum

__all__ = [
    "LARGEST_BYTES",
    "LARGEST_FORECAST_BYTES",
    "METERED",
    "AcceptedDemand",
    "DemandIntake",
    "Forecast",
    "Input",
    "InputFaults",
    "Kind",
    "Reading",
    "UnitState",
    "UnitSum",
    "check_reading",
    "check_size",
    "decode",
    "demand_range",
    "number",
    "parse_demand",
    "parse_forecast",
    "parse_prices",
    "parse_reading",
    "parse_running",
    "parse_soc",
    "parse_state",
    "time_field",
]
