"""Plays a plant's log to a shadow controller, one period after another, so that no advice can know what came later."""

import contextlib
import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from edaemon.control import MOST_ANSWERS, Policy, Rejected, UnsafeError, flattened, new_controller
from edaemon.files.log.columns import Signal
from edaemon.files.log_reader import PlantLog
from edaemon.model.errors import NoTableError
from edaemon.model.fleet import Fleet
from edaemon.model.pricing import loss_mw
from edaemon.model.wire import Json
from edaemon.savings.period import Exclusion
from edaemon.service.jobs import provide_table

_JITTER = 1.11  # a period up to this many intervals long is one step
_STEADY_PERIODS = 50  # a table is built only for prices and outages that have stood this long


class Pace(NamedTuple):
    interval_s: float
    plan_every_s: float  # at most so often
    look_every_s: float  # for cheaper sets. A set that is needed is started at once


class Player:
    def __init__(self, fleet: Fleet, log: PlantLog, pace: Pace) -> None:
        self._log, self._flat, self._pace, self._planned_at = log, flattened(fleet), pace, -math.inf
        policy = Policy(
            mode="shadow",
            clock="message",
            interval_s=pace.interval_s,
            stale_after_s=1.01 * _JITTER * pace.interval_s,
            roll_every_s=max(Policy().roll_every_s, pace.plan_every_s),
            look_every_s=pace.look_every_s,
        )
        self._shadow, self._steady = new_controller(fleet, policy, 0.0), 0
        places = self._shadow.places
        self._columns = [
            (places[each.unit_id], each, values)
            for each, values in log.signals.items()
            if each._replace(quantity="mw") in log.signals
        ]
        self._is_dead = ~np.any([values for each, values in log.signals.items() if each.quantity == "mw"], axis=0)
        self._said: dict[object, float] = {}
        for name, index in places.items():
            if Signal(name, "mw") not in log.signals:
                self._shadow.take_state(index, {"available": False}, 0.0, retained=False)

    def steps(self, row: int) -> Iterator[tuple[float, float, Json | Exclusion]]:
        """Each one's start, hours and advice. A period that is much longer than the interval takes several."""
        count = math.ceil(self._log.lengths_s[row] / (_JITTER * self._pace.interval_s))
        length_s = float(self._log.lengths_s[row]) / count
        for step in range(count):
            start = float(self._log.starts[row]) + step * length_s
            yield start, length_s / 3600, self._advice(row, start)

    def _advice(self, row: int, time: float) -> Json | Exclusion:
        shadow, last = self._shadow, None
        if self._is_dead[row]:  # a blackout, or a logger that writes 0 for what it cannot read
            return Exclusion("gap", "every unit showed 0")
        if exclusion := self._tell(row, time):
            return exclusion
        if time >= self._planned_at + self._pace.plan_every_s - 1e-3 and (plan_job := shadow.plan_job(0.0)):
            shadow.planning.adopt(plan_job.run())
            self._planned_at = time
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
                elif signal.quantity == "potential":
                    value = (
                        float(self._log.signals[signal._replace(quantity="mw")][row]) if math.isnan(value) else value
                    )
                    shadow.take_reading("potential_mw", index, {"mw": value, "ts": time}, 0.0, retained=False)
                elif signal.quantity == "soc" and not math.isnan(value):
                    shadow.take_soc(index, {"soc": value, "ts": time}, 0.0, retained=False)
                elif signal.quantity == "mw":
                    shadow.take_reading("mw", index, {"mw": value, "ts": time}, 0.0, retained=False)
                    outputs[index] = value
            subject = "the demand"
            shadow.take_demand({"mw": sum(outputs) - loss_mw(self._flat, outputs), "ts": time}, 0.0, retained=False)
        except Rejected:
            return Exclusion("gap", f"{subject} had an impossible value")
        return None

    def _is_new(self, subject: object, value: float) -> bool:
        return not math.isnan(value) and value != self._said.get(subject)
