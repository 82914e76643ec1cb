"""Whether a site's starts, stops and battery setpoints were safe, judged by what the plant really had."""

import math
from collections.abc import Sequence

import numpy as np

from edaemon.model.fleet import Fleet
from edaemon.model.readable import PowerUnit
from edaemon.model.site import Reserve
from edaemon.model.wire import Json
from edaemon_sim.real.machines import Machines
from edaemon_sim.real.weather import Floats

_SOC_SLACK = 0.01  # a report of the charge is no more exact than this
_CLEAR_LACK = 0.03  # of the load: a smaller lack may be taken for noise
_MOST_FAULTS = 100
_FAILED = " did not start"


class SiteConduct:
    def __init__(self, site: Fleet, machines: Machines) -> None:
        self._site, self._machines, self._gear = site, machines, machines.switchgear
        self._rule, self._ids = site.reserve or Reserve(), site.output_ids
        self._gives_reserve = np.array(
            [each.gives_reserve for each in site.units] + [getattr(each, "reserve", False) for each in site.exchanges]
        )
        self._is_generator = ~machines.is_renewable & (np.arange(len(self._ids)) < len(site.units))
        self._moved_at = {index: -3600 * rules.since_h for index, rules in self._gear.sets.items()}
        self._runs, self._failed = self._gear.runs.copy(), set[int]()
        self._lacking_since = math.inf
        self._load_mw, self._sun, self._reserve_mw = 0.0, np.zeros(len(self._ids)), self._rule.mw
        self._faults: list[str] = []
        self._power = PowerUnit.for_fleet(site).power
        self._changes: list[Json] = []
        self._change_cost = self._longest_unanswered_s = 0.0

    def note_second(
        self, second: int, load_mw: float, sun: Floats, reserve_mw: float | None, moved: Sequence[int]
    ) -> None:
        self._load_mw, self._sun, self._reserve_mw = load_mw, sun, self._rule.mw if reserve_mw is None else reserve_mw
        gear, machines = self._gear, self._machines
        for index in moved:
            rules, lasted_h = gear.sets[index], (second - self._moved_at[index]) / 3600
            change = "start" if gear.is_closed[index] else "trip" if machines.is_out[index] else "stop"
            if change == "start":
                self._change_cost += [
                    rules.start_costs[0][1],
                    *(cost for off_h, cost in rules.start_costs if lasted_h >= off_h),
                ][-1]
            elif change == "stop":
                self._change_cost += rules.stop_cost
                self._judge_stop(second, index, "stopped")
            self._moved_at[index] = second
            self._changes.append({"hour": second / 3600, "unit": self._ids[index], "change": change})
        coming = machines.is_on | (gear.runs & ~machines.is_out)
        coming[list(self._failed)] = machines.is_on[list(self._failed)]
        could_start = any(
            not (coming[index] or machines.is_out[index] or index in self._failed)
            and second - self._moved_at[index] >= 3600 * rules.min_down_h
            for index, rules in gear.sets.items()
        )
        is_lacking = could_start and self._lack_mw(coming) > _CLEAR_LACK * abs(load_mw)
        self._lacking_since = min(self._lacking_since, second) if is_lacking else math.inf
        self._longest_unanswered_s = max(self._longest_unanswered_s, second + 1 - self._lacking_since)

    def note_setpoints(self, body: Json, second: int) -> None:
        """After the plant has taken them."""
        gear = self._gear
        for index, rules in gear.sets.items():
            lasted_h, is_new = (second - self._moved_at[index]) / 3600, gear.runs[index] != self._runs[index]
            if is_new and gear.runs[index] and not gear.is_closed[index] and lasted_h < rules.min_down_h:
                self._fault(second, index, "it was told to start before its min_down had passed")
            elif is_new and not gear.runs[index] and gear.is_closed[index]:
                self._judge_stop(second, index, "was told to stop")
                if lasted_h < rules.min_up_h:
                    self._fault(second, index, "it was told to stop before its min_up had passed")
        self._runs = gear.runs.copy()
        for index, battery in self._machines.batteries.by_index.items():
            mw, soc = body["units"][battery.id]["mw"], self._machines.batteries.socs[index]
            if (mw > 0 and soc < battery.soc_min - _SOC_SLACK) or (mw < 0 and soc > battery.soc_max + _SOC_SLACK):
                self._fault(second, index, f"it was sent to {self._power(mw)} at a charge of {soc:.1%}")

    def note_status(self, status: Json, second: int) -> None:
        reasons = status["reasons"]
        self._failed = {
            index for index in self._gear.sets if any(each.startswith(self._ids[index] + _FAILED) for each in reasons)
        }

    def added_to(self, result: Json) -> Json:
        return result | {
            "total_cost": result["total_cost"] + self._change_cost,
            "violations": result["violations"] + len(self._faults),
            "faults": [*result["faults"], *self._faults][:_MOST_FAULTS],
            "starts": sum(each["change"] == "start" for each in self._changes),
            "changes": self._changes,
            "longest_unanswered_s": self._longest_unanswered_s,
            "final_soc": {
                each.id: self._machines.batteries.socs[k] for k, each in self._machines.batteries.by_index.items()
            },
        }

    def _fault(self, second: int, index: int, text: str) -> None:
        self._faults.append(f"second {second}: {self._ids[index]}: {text}")

    def _judge_stop(self, second: int, index: int, what: str) -> None:
        if (lack_mw := self._lack_mw(self._machines.is_on & self._gear.runs)) > 1e-9:
            self._fault(
                second,
                index,
                f"it {what}, which left the rest {self._power(lack_mw)} short of the load and the reserve",
            )

    def _lack_mw(self, is_on: np.ndarray) -> float:
        """With the renewables giving all that the load can take, and then whatever gives no reserve."""
        machines, rule = self._machines, self._rule
        tops = machines.most_mw * is_on * ~machines.is_renewable
        sun_mw = min(float(machines.available_mw(self._sun).sum()), max(self._load_mw, 0.0))
        left_mw = max(self._load_mw - sun_mw - tops @ ~self._gives_reserve, 0.0)
        needed_mw = self._reserve_mw + rule.demand_share * self._load_mw + rule.renewable_share * sun_mw
        return float(
            max(needed_mw, rule.largest_unit * (tops * self._is_generator).max()) + left_mw - tops @ self._gives_reserve
        )
