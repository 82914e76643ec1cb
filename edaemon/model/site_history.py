"""The checker's rules for a site, which depend on earlier periods: starts and stops, charges and reserve."""

from collections import defaultdict
from collections.abc import Iterator, Sequence

from edaemon.model import pricing
from edaemon.model.battery_history import BatteryHistory
from edaemon.model.fleet import Fleet
from edaemon.model.period_terms import NO_LIMITS, Terms
from edaemon.model.pricing import TOLERANCE_MW, misstated, period_hours
from edaemon.model.readable import PowerUnit
from edaemon.model.result_shape import Json
from edaemon.model.site import Reserve
from edaemon.model.unit_history import UnitHistory


def is_site(fleet: Fleet, periods: Sequence[Json], terms: Sequence[Terms]) -> bool:
    """Whether these rules apply. Only the site planner states a `start_cost`."""
    return (
        bool(fleet.site_features)
        or any(each.prices or each.reserve_mw is not None for each in terms)
        or any(period.get("start_cost") is not None for period in periods)
    )


class SiteHistory:
    def __init__(self, fleet: Fleet, positions: Sequence[float | None]) -> None:
        self.units = [UnitHistory(unit, mw) for unit, mw in zip(fleet.units, positions, strict=True)]
        self.batteries = [BatteryHistory(battery) for battery in fleet.storage]
        self.starts, self._power = 0, PowerUnit.for_fleet(fleet)
        self.fuel_used: defaultdict[str, float] = defaultdict(float)

    def advance(self, fleet: Fleet, period: Json, next_period: Json | None, terms: Terms) -> list[str]:
        """Moves to the period's end, and returns its faults. `fleet` has the period's prices."""
        hours, entries, start_cost = period_hours(period), period["units"], 0.0
        faults = list(self._reserve_faults(fleet, period, next_period, terms))
        for history in self.units:
            unit, entry = history.unit, entries[history.unit.id]
            faults += [f"{unit.id}: {fault}" for fault in history.faults(entry, hours, self._power)]
            start_cost += history.change_cost(entry)
            self.starts += history.starts(entry)
            history.advance(entry, hours)
            if history.running:
                segment, mw = pricing.segment_in_use(fleet, unit, entry)
                if segment.fuel is not None:
                    self.fuel_used[segment.fuel] += pricing.curve_value(segment.cost, segment.p_min, mw) * hours
        for each in self.batteries:
            faults += [f"{each.battery.id}: {fault}" for fault in each.advance(entries[each.battery.id], hours)]
        return [*faults, *misstated("start_cost", period.get("start_cost") or 0.0, start_cost)]

    def final_faults(self, run: Json) -> Iterator[str]:
        # A replay has no objective, and owes no final charge.
        if "objective" in run and not run.get("reason"):
            for each in self.batteries:
                yield from each.final_faults()
        yield from misstated("starts", run.get("starts"), self.starts)
        if (stated := run.get("fuel_used")) is not None:
            for fuel in {**self.fuel_used, **stated}:
                yield from misstated(f"fuel_used of {fuel}", stated.get(fuel, 0.0), self.fuel_used[fuel])

    def _reserve_faults(self, fleet: Fleet, period: Json, next_period: Json | None, terms: Terms) -> Iterator[str]:
        rule, entries, hours = fleet.reserve or Reserve(), period["units"], period_hours(period)
        held = sum(battery.discharge_mw - entries[battery.id]["mw"] for battery in fleet.storage if battery.reserve)
        needed = (rule.mw if terms.reserve_mw is None else terms.reserve_mw) + rule.demand_share * period["demand_mw"]
        trips = []  # a trip takes a generator's reserve with its output
        for index, history in enumerate(self.units):
            unit, entry = history.unit, entries[history.unit.id]
            next_entry = next_period["units"][unit.id] if next_period else None
            _, p_max = (terms.limits or {}).get(index, NO_LIMITS)
            own = history.reserve_mw(entry, next_entry, hours, p_max, rule.within_h)
            held += own
            if unit.renewable:
                needed += rule.renewable_share * entry["mw"]
            elif rule.largest_unit:
                trips.append(entry["mw"] + own)
        needed = max([needed, *trips])
        if held < needed - TOLERANCE_MW and not period.get("reason"):
            precise = self._power.precise
            yield f"has {precise(held)} of reserve but needs {precise(needed)}, and no reason is given"
        for key, mw in (("reserve_mw", held), ("reserve_needed_mw", needed)):
            yield from misstated(key, period.get(key), mw, TOLERANCE_MW)
