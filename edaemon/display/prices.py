"""The unit in which people read a price of energy."""

from edaemon.model.readable import KW, MW, PowerUnit


def priced_unit(unit: PowerUnit) -> PowerUnit:
    """Nobody prices a Wh, so a site in W has its prices per kWh."""
    return MW if unit == MW else KW
