"""Numbers written with their unit. They are scaled in decimal, so "75 kW" is the very float that 0.075 is."""

import re
from collections.abc import Mapping
from decimal import Context, Decimal
from typing import NamedTuple

_DECIMAL = Context(prec=60, traps=[])  # an overflow gives infinity, which the caller refuses
_TEXT = re.compile(r"([+-]?(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+)(?:e[+-]?[0-9]+)?)\s*([A-Za-z%]+)")
_WATTS = {"W": Decimal("1e-6"), "kW": Decimal("1e-3"), "MW": Decimal(1), "GW": Decimal(1000)}
_PER_HOUR = {"h": 1, "min": 60, "s": 3600}


class Quantity(NamedTuple):
    noun: str
    advice: str
    scales: Mapping[str, Decimal]
    per_time: bool = False

    def read(self, text: str) -> float | None:
        """None unless the text is a number and one of this quantity's units."""
        amount, _, time = text.partition("/") if self.per_time else (text, "", "h")
        match, per_hour = _TEXT.fullmatch(amount.strip()), _PER_HOUR.get(time.strip())
        if match is None or match[2] not in self.scales or per_hour is None:
            return None
        return float(_DECIMAL.multiply(_DECIMAL.create_decimal(match[1]), self.scales[match[2]])) * per_hour


POWER = Quantity("a power", 'MW as a number, or text like "75 kW" in W, kW, MW or GW', _WATTS)
RATE = Quantity("a rate", 'MW/h as a number, or text like "4 MW/min" or "50 kW/s"', _WATTS, per_time=True)
ENERGY = Quantity(
    "an energy",
    'MWh as a number, or text like "400 kWh" in Wh, kWh, MWh or GWh',
    {f"{unit}h": scale for unit, scale in _WATTS.items()},
)
DURATION = Quantity(
    "a duration",
    'hours as a number, or text like "90 s", "15 min" or "2 h"',
    {unit: _DECIMAL.divide(1, count) for unit, count in _PER_HOUR.items()},
)
SHARE = Quantity("a share", 'a number from 0 to 1, or text like "95%"', {"%": Decimal("0.01")})


def output_of(p_max: float) -> Quantity:
    """A power, or a percentage of `p_max`."""
    percent = _DECIMAL.divide(Decimal(repr(p_max)), 100)
    return Quantity("an output", 'MW as a number, or text like "75 kW" or "25%"', _WATTS | {"%": percent})
