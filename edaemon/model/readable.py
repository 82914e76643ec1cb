"""Powers, energies, durations and times as people read them. What programs read stays in MW and UTC."""

from dataclasses import dataclass
from datetime import datetime, tzinfo

from edaemon.model.fleet import Fleet
from edaemon.model.numbers import plain
from edaemon.model.ratings import rating_mw
from edaemon.model.site import Storage

_MOST_OF_A_UNIT = 10_000  # from this many W or kW, the next larger unit is used


@dataclass(frozen=True, slots=True)
class PowerUnit:
    """One unit for all the figures of a site, so that they can be compared by eye."""

    name: str
    per_mw: float

    @classmethod
    def for_size(cls, size_mw: float) -> "PowerUnit":
        """W under 10 kW, kW under 10 MW, and else MW."""
        return next((unit for unit in (W, KW) if 0 < abs(size_mw) * unit.per_mw < _MOST_OF_A_UNIT), MW)

    @classmethod
    def for_fleet(cls, fleet: Fleet) -> "PowerUnit":
        """By all that the site can give. Pass the file's fleet, so that a trip or a cloud does not change the unit."""
        exchanges = (each.discharge_mw if isinstance(each, Storage) else each.import_mw for each in fleet.exchanges)
        return cls.for_size(sum(map(rating_mw, fleet.units)) + sum(exchanges))

    @property
    def energy_name(self) -> str:
        return f"{self.name}h"

    def power(self, mw: float) -> str:
        """Like `75 kW`, for a sentence. A table sets its own decimals."""
        return f"{figure(mw * self.per_mw)} {self.name}"

    def energy(self, mwh: float) -> str:
        return f"{figure(mwh * self.per_mw)} {self.energy_name}"


W, KW, MW = PowerUnit("W", 1e6), PowerUnit("kW", 1e3), PowerUnit("MW", 1.0)


def figure(number: float) -> str:
    """With thousands set off, and up to three decimals. A figure under 1 keeps three digits, so it never reads as 0."""
    if not 1 <= abs(number) < 1e15:
        return plain(float(f"{number:.3g}"))
    return f"{number:,.3f}".rstrip("0").rstrip(".")


def duration(seconds: float) -> str:
    """Like `10 s`, `15 minutes` or `24 hours`. Minutes begin at 60 seconds, and hours at 120 minutes."""
    if abs(seconds) < 60:
        return f"{figure(round(seconds, 3))} s"
    count, name = (round(seconds / 60, 2), "minute") if abs(seconds) < 7200 else (round(seconds / 3600, 2), "hour")
    return f"{figure(count)} {name}{'s' * (count != 1)}"


def local_time(seconds: float, zone: tzinfo) -> str:
    """Like `2026-01-05 09:00`, with the seconds if there are any. The caller says which zone it is."""
    moment = datetime.fromtimestamp(round(seconds), zone)
    return f"{moment:%Y-%m-%d %H:%M:%S}".removesuffix(":00")
