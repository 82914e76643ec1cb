"""Adds up the plant's real course and the advised one, over the same periods and on the same curves.

Three rules keep the difference honest. A period that cannot be compared is left out of both. The advice pays for
any energy that the plant served beyond its demand. And it pays for any charge that it used beyond the plant's.
"""

from collections import Counter, defaultdict
from datetime import datetime, tzinfo

from edaemon.model.errors import InputError
from edaemon.model.fleet import Fleet
from edaemon.model.times import iso
from edaemon.model.wire import Json
from edaemon.savings.account import Account
from edaemon.savings.period import Exclusion, Judge, Period
from edaemon.savings.wording import exclusion_in_words

_MEETS_S = 0.1  # periods that are this close have no gap between them


class Ledger:
    def __init__(self, fleet: Fleet, zone: tzinfo) -> None:
        self._fleet, self._zone, self._judge = fleet, zone, Judge(fleet)
        self._accounts: tuple[Account, Account] | None = None  # the plant's and the advice's
        self._began, self._ended = float("inf"), -float("inf")
        self._hours: defaultdict[str, float] = defaultdict(float)  # that count, by day
        self._meter_costs: defaultdict[str, float] = defaultdict(float)
        self._left_out: defaultdict[Exclusion, float] = defaultdict(float)
        self._first_left_out: dict[Exclusion, float] = {}
        self._short_h = self._extra_mwh = self._unmeasured_mwh = 0.0

    def add(self, period: Period) -> None:
        """In order of time."""
        if exclusion := self._judge.exclusion(period):
            self.leave_out(period.start, period.hours, exclusion)
            return
        self._pass(period.start, period.hours)
        day = datetime.fromtimestamp(period.start, self._zone).date().isoformat()
        actual, advised = self._opened(period)
        actual.add(day, period.start, period.hours, period.actual, period.prices)
        advised.add(day, period.start, period.hours, period.advice["units"], period.prices)
        extra_mwh = self._judge.extra_mw(period) * period.hours
        self._extra_mwh += extra_mwh
        self._meter_costs[day] += extra_mwh * period.advice["marginal_price"]
        self._hours[day] += period.hours
        for name in (name for name, each in period.actual.items() if each.get("curtailed")):
            self._unmeasured_mwh += (
                max(period.advice["units"][name]["mw"] - period.actual[name]["mw"], 0) * period.hours
            )
        self._short_h += period.hours if self._fleet.reserve and self._judge.lacks_reserve(period) else 0.0

    def leave_out(self, start: float, hours: float, exclusion: Exclusion) -> None:
        self._pass(start, hours)
        self._note_left_out(start, hours, exclusion)

    def lead_in(self, period: Period) -> None:
        """A period before the first that is to be added. It shows where each course then stands."""
        if self._judge.exclusion(period) is None:
            actual, advised = self._opened(period)
            actual.go_on_from(period.start, period.actual)
            advised.go_on_from(period.start, period.advice["units"])

    def extend(self, later: "Ledger") -> None:
        """With a ledger of later days."""
        self._pass(later._began, (later._ended - later._began) / 3600)
        for exclusion, hours in later._left_out.items():
            self._note_left_out(later._first_left_out[exclusion], hours, exclusion)
        if self._accounts and later._accounts:
            for own, more in zip(self._accounts, later._accounts, strict=True):
                own.extend(more)
        self._accounts = self._accounts or later._accounts
        self._hours |= later._hours
        self._meter_costs |= later._meter_costs
        self._short_h += later._short_h
        self._extra_mwh += later._extra_mwh
        self._unmeasured_mwh += later._unmeasured_mwh

    def result(self, source: str) -> Json:
        """Raises InputError if no period counts."""
        left_out = [
            {"cause": each.cause, "detail": each.detail, "hours": hours, "first": iso(self._first_left_out[each])}
            for each, hours in Counter(self._left_out).most_common()
        ]
        if self._accounts is None or not self._hours:
            reasons = "".join(f"\n  left out: {exclusion_in_words(each, self._zone)}" for each in left_out[:5])
            raise InputError(f"{source}: has no time in which the plant and the advice can be compared{reasons}")
        (actual, advised), fleet = self._accounts, self._fleet
        charges = self._settle_charges(actual, advised)
        days = [
            {"day": day, "hours": hours} | _compared(actual.of_day(day), advised.of_day(day), self._meter_costs[day])
            for day, hours in self._hours.items()
        ]
        units = {
            name: _compared(actual.of_unit(index), advised.of_unit(index))
            for index, name in enumerate(fleet.output_ids)
        }
        meter_cost = sum(self._meter_costs.values())
        return {
            "fleet": fleet.name,
            "start": iso(self._began),
            "end": iso(self._ended),
            "hours": sum(self._hours.values()),
            **_compared(actual.total(), advised.total(), meter_cost),
            "left_out": left_out,
            "charge": charges,
            "meter_difference": {"mwh": self._extra_mwh, "cost": meter_cost},
            "early_starts": actual.early_starts,
            "reserve_short_hours": self._short_h,
            "unmeasured_renewable_mwh": self._unmeasured_mwh,
            "timezone": str(self._zone),
            "days": days,
            "units": units,
        }

    def _opened(self, period: Period) -> tuple[Account, Account]:
        if self._accounts is None:
            actual, advised = (Account(self._fleet, period.actual, is_measured=each) for each in (True, False))
            self._accounts = actual, advised
        return self._accounts

    def _settle_charges(self, actual: Account, advised: Account) -> Json:
        """Charge that the advice lacks is bought back on the last day, at the price of the plant's dearest unit."""
        price, charges = actual.dearest_price(), {}
        for k, battery in enumerate(self._fleet.storage):
            more_mwh = advised.stored_mwh[k] - actual.stored_mwh[k]
            cost = max(-more_mwh, 0.0) * price / battery.charge_efficiency
            advised.days[next(reversed(self._hours))][len(self._fleet.units) + k].cost += cost
            charges[battery.id] = {"advised_more_mwh": more_mwh, "cost": cost}
        return charges

    def _pass(self, start: float, hours: float) -> None:
        if self._began < start and start > self._ended + _MEETS_S:
            self._note_left_out(self._ended, (start - self._ended) / 3600, Exclusion("gap"))
        self._began, self._ended = min(self._began, start), max(self._ended, start + 3600 * hours)

    def _note_left_out(self, start: float, hours: float, exclusion: Exclusion) -> None:
        self._left_out[exclusion] += hours
        self._first_left_out.setdefault(exclusion, start)


def _compared(actual: Json, advised: Json, meter_cost: float = 0.0) -> Json:
    actual_cost, advised_cost = actual.pop("cost"), advised.pop("cost") + meter_cost
    costs = {"actual_cost": actual_cost, "advised_cost": advised_cost, "saving": actual_cost - advised_cost}
    return costs | {"actual": actual, "advised": advised}
