"""Plays a plant's log to a shadow controller, one period after another, so that no advice can know what came later."""

import contextlib
import math
from collections.abc import Callable
from dataclasses import replace
from datetime import tzinfo

import numpy as np

from edaemon.control import MOST_ANSWERS, Policy, Rejected, UnsafeError, flattened, new_controller
from edaemon.files.load.log_columns import Signal
from edaemon.files.log_reader import PlantLog
from edaemon.model.errors import InputError, NoTableError
from edaemon.model.fleet import Fleet
from edaemon.model.pricing import loss_mw
from edaemon.model.times import iso
from edaemon.model.wire import Json
from edaemon.savings.ledger import Ledger
from edaemon.savings.period import Exclusion, Period
from edaemon.service.jobs import provide_table

_JITTER = 1.11  # a period up to this many intervals long is one step
_STEADY_PERIODS = 50  # a table is built only for prices and outages that have stood this long


def log_savings(
    fleet: Fleet, log: PlantLog, zone: tzinfo, since: float, until: float, show: Callable[[float], None]
) -> Json:
    """Raises InputError."""
    if len(fleet.areas) > 1 and fleet.areas[0].demand_share is None:
        raise InputError(f"a log gives only the total demand, so each area of {fleet.name} needs a demand_share")
    rows = np.flatnonzero((log.starts >= since) & (log.starts < until)).tolist()
    if not rows:
        span = f"{iso(float(log.starts[0]))} to {iso(float(log.starts[-1]))}"
        raise InputError(f"{log.name}: has no period between --since and --until; it runs from {span}")
    fleet, notes = _as_it_began(fleet, log, rows[0])
    player, ledger = _Player(fleet, log), Ledger(fleet, zone)
    for number, row in enumerate(rows, 1):
        steps = math.ceil(log.lengths_s[row] / (_JITTER * player.interval_s))
        length_s = float(log.lengths_s[row]) / steps
        for start in (float(log.starts[row]) + step * length_s for step in range(steps)):
            if isinstance(advice := player.advice(row, start), Exclusion):
                ledger.leave_out(start, length_s / 3600, advice)
            else:
                ledger.add(Period(start, length_s / 3600, advice, advice["actual"], advice["prices"]))
        show(number / len(rows))
    unseen = [unit.id for unit in fleet.units if unit.renewable and Signal(unit.id, "potential") not in log.signals]
    if unseen:
        notes.append(
            f"The advice had only what {', '.join(unseen)} really gave. If some was curtailed, log its potential."
        )
    return ledger.result(log.name) | {"dated": log.is_dated, "notes": notes}


def _as_it_began(fleet: Fleet, log: PlantLog, row: int) -> tuple[Fleet, list[str]]:
    """With each battery's charge from the log. A unit with no column was out of use, so the advice lacks it too."""
    notes, storage = [], []
    for battery in fleet.storage:
        socs = log.signals.get(Signal(battery.id, "soc"))
        soc = math.nan if socs is None else float(socs[row])
        if math.isnan(soc):
            soc = (battery.soc_min + battery.soc_max) / 2 if battery.soc_initial is None else battery.soc_initial
            notes.append(f"The log does not give the first charge of {battery.id}, so the advice began at {soc:.0%}.")
        storage.append(replace(battery, soc_initial=soc))
    return replace(fleet, storage=tuple(storage)), notes


class _Player:
    def __init__(self, fleet: Fleet, log: PlantLog) -> None:
        self._log, self._flat, self.interval_s = log, flattened(fleet), float(np.median(log.lengths_s))
        policy = Policy(
            mode="shadow", clock="message", interval_s=self.interval_s, stale_after_s=1.01 * _JITTER * self.interval_s
        )
        self._shadow, self._steady = new_controller(fleet, policy, 0.0), 0
        places = self._shadow.places
        self._columns = [(places[each.unit_id], each, values) for each, values in log.signals.items()]
        self._said: dict[object, float] = {}
        for name, index in places.items():
            if Signal(name, "mw") not in log.signals:
                self._shadow.take_state(index, {"available": False}, 0.0, retained=False)

    def advice(self, row: int, time: float) -> Json | Exclusion:
        shadow, last = self._shadow, None
        if exclusion := self._tell(row, time):
            return exclusion
        if plan_job := shadow.plan_job(0.0):
            shadow.planning.adopt(plan_job.run())
        for _ in range(MOST_ANSWERS):
            job = shadow.dispatch_job(0.0)
            assert job
            self._steady = self._steady + 1 if job.steering.needs_table else 0
            if self._steady > _STEADY_PERIODS:
                with contextlib.suppress(NoTableError):
                    provide_table(job.steering, None)
            try:
                last = shadow.issue(job, job.run()) or last
            except UnsafeError:
                return Exclusion("advice_unmet", "its checker withheld it")
            if not shadow.answers_again:
                break
        assert last
        return last.checked | last.beside

    def _tell(self, row: int, time: float) -> Exclusion | None:
        shadow, outputs, subject = self._shadow, [0.0] * len(self._flat.units), ""
        try:
            for subject, prices in self._log.prices.items():
                if self._is_new(subject, price := float(prices[row])):
                    shadow.take_prices({subject: price}, 0.0, retained=False)
                    self._said[subject], self._steady = price, 0
            for index, signal, values in self._columns:
                subject, value = str(signal), float(values[row])
                if signal.quantity == "available" and self._is_new(signal, value):
                    shadow.take_state(index, {"available": bool(value), "ts": time}, 0.0, retained=False)
                    self._said[signal] = value
                elif signal.quantity == "potential" and not math.isnan(value):
                    shadow.take_reading("potential_mw", index, {"mw": value, "ts": time}, 0.0, retained=False)
                elif signal.quantity == "mw":
                    shadow.take_reading("mw", index, {"mw": value, "ts": time}, 0.0, retained=False)
                    outputs[index] = value
            subject = "the demand"
            shadow.take_demand({"mw": sum(outputs) - loss_mw(self._flat, outputs), "ts": time}, 0.0, retained=False)
        except Rejected:
            return Exclusion("gap", f"{subject} had an impossible value")
        return None

    def _is_new(self, subject: object, value: float) -> bool:
        """An empty cell leaves the last value in force."""
        return not math.isnan(value) and value != self._said.get(subject)
