"""What follows from a site's unit of power, on the status page and in a replay."""

from edaemon.model.readable import KW, MW, PowerUnit


def priced_unit(unit: PowerUnit) -> PowerUnit:
    """The unit whose energy a price is for. Nobody prices a Wh, so a site in W has its prices per kWh."""
    return MW if unit == MW else KW


def decimals_in(unit: PowerUnit) -> int:
    """The most that are worth showing. In MW they reach to the kW, for a large site's small units."""
    return 3 if unit == MW else 1
