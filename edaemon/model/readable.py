"""Powers, energies, durations and times as people read them. What programs read stays in MW and UTC."""

from collections.abc import Sequence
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
        """By the size that the site has in its file, so that a trip or a cloud does not change the unit."""
        return cls.for_size(site_size_mw(fleet))

    @classmethod
    def for_figures(cls, *mws: float) -> "PowerUnit":
        """For figures from a fleet file that is not yet read, and so has no size. From 1 MW, they stay in MW."""
        largest = max(map(abs, mws))
        return MW if largest >= 1 else cls.for_size(largest)

    @property
    def for_prices(self) -> "PowerUnit":
        """Energy is priced by the kWh even on the smallest site."""
        return KW if self == W else self

    @property
    def energy_name(self) -> str:
        return f"{self.name}h"

    def power(self, mw: float) -> str:
        """Like `75 kW`, for a sentence. A table sets its own decimals."""
        return f"{figure(mw * self.per_mw)} {self.name}"

    def energy(self, mwh: float) -> str:
        return f"{figure(mwh * self.per_mw)} {self.energy_name}"

    def measured(self, mw: float) -> str:
        """To four digits, since a meter's further digits are noise."""
        return self.power(float(f"{mw:.4g}"))

    def precise(self, mw: float) -> str:
        """To the watt at least, for a figure that may be only just past a limit."""
        return f"{self._precise(mw)} {self.name}"

    def span(self, least_mw: float, most_mw: float) -> str:
        """Like `225 to 750 kW`."""
        return f"{self._precise(least_mw)} to {self.precise(most_mw)}"

    def as_given(self, mw: float) -> str:
        """For a bare number from a user, which was read as MW: `450 MW (450,000 kW)`."""
        return MW.precise(mw) if self == MW else f"{MW.precise(mw)} ({self.power(mw)})"

    def _precise(self, mw: float) -> str:
        amount = mw * self.per_mw
        return f"{amount:,.6f}".rstrip("0").rstrip(".") if self == MW and 1e-6 <= abs(mw) < 1e15 else figure(amount)


W, KW, MW = PowerUnit("W", 1e6), PowerUnit("kW", 1e3), PowerUnit("MW", 1.0)


def site_size_mw(fleet: Fleet) -> float:
    """All that the units, the batteries and the grid can give."""
    if fleet.filed_size_mw is not None:
        return fleet.filed_size_mw
    exchanges = (each.discharge_mw if isinstance(each, Storage) else each.import_mw for each in fleet.exchanges)
    return sum(map(rating_mw, fleet.units)) + sum(exchanges)


def filed_power(mw: float) -> str:
    """One figure from a fleet file, in a unit of its own. So a bare 75 beside "250 kW" shows as 75 MW."""
    return PowerUnit.for_figures(mw).precise(mw)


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


def zoned_time(seconds: float, zone: tzinfo) -> str:
    """Like `2026-01-05 09:00 CET`, for a sentence. The name tells the two passes of a repeated hour apart."""
    return f"{local_time(seconds, zone)} {_clock_name(seconds, zone)}"


def local_times(times: Sequence[float], zone: tzinfo) -> list[str]:
    """For a column whose header names the zone. Where the clocks change, each time says which clock it is on."""
    moments = [datetime.fromtimestamp(round(seconds), zone) for seconds in times]
    form = "%Y-%m-%d %H:%M:%S" if any(moment.second for moment in moments) else "%Y-%m-%d %H:%M"
    offsets = {moment.replace(fold=fold).utcoffset() for moment in moments for fold in (0, 1)}
    names = (f" {_clock_name(seconds, zone)}" if len(offsets) > 1 else "" for seconds in times)
    return [f"{moment:{form}}{name}" for moment, name in zip(moments, names, strict=True)]


def _clock_name(seconds: float, zone: tzinfo) -> str:
    """A zone with no abbreviation gives its offset, like `+11`."""
    name = datetime.fromtimestamp(round(seconds), zone).tzname() or str(zone)
    return f"UTC{name}" if name[0] in "+-" else name
