"""Gives setpoints for what the plant has reported. Every method is told the time."""

import math
from collections.abc import Mapping

import numpy as np

from edaemon.control.dispatch_job import DispatchJob
from edaemon.control.guard import guard
from edaemon.control.observer import Observer
from edaemon.control.outlook import PlanJob, Profile
from edaemon.control.outputs import Setpoints, Status
from edaemon.control.plant import Availability
from edaemon.control.policy import Policy
from edaemon.control.reasons import Reasons
from edaemon.control.sent import SentSetpoints
from edaemon.control.steering import Situation, Steering, SteeringResult, SteeringState
from edaemon.curves.piece import Floats
from edaemon.model.fleet import Fleet
from edaemon.model.outlook import UnitLimits
from edaemon.model.ratings import physical_range, rating_mw
from edaemon.model.wire import Json
from edaemon.solve import Dispatcher

MOST_ANSWERS = 10  # to one demand. A start, an unloading and a stop take three


class Controller(Observer):
    """A dispatch begins with `dispatch_job`. Running the job may take long, and `issue` takes its result."""

    def __init__(self, fleet: Fleet, policy: Policy, now: float, profile: Profile | None = None) -> None:
        super().__init__(fleet, policy, now, profile)
        self.reasons = Reasons(policy, sum(map(rating_mw, fleet.units)))
        self._steering = self._steering_for(fleet)
        self._ramped = np.array([unit.ramp_up is not None or unit.ramp_down is not None for unit in fleet.units])
        self._is_renewable = np.array([unit.renewable for unit in fleet.units])
        self._state: SteeringState | None = SteeringState()  # None: to be made out from `sent`
        self._has_voided = False
        self.forecast_prices: dict[str, float] = {}  # in force for the present period; only a site takes any
        self.answers_again = False  # the last setpoints were only a step toward the answer to their demand

    @property
    def actual(self) -> "Controller":
        """The controller that holds what the real plant reports. Only in shadow mode is that another."""
        return self

    @property
    def steering(self) -> Steering:
        """After a trip, a return or a price it has no table until it is given one."""
        if self._steering.dispatcher.fleet is not self.conditions.unnarrowed_fleet:
            self._steering = self._steering_for(self.conditions.unnarrowed_fleet)
        return self._steering

    def _steering_for(self, fleet: Fleet) -> Steering:
        return Steering(Dispatcher(fleet, self.policy.goal, self.policy.emission_price), self.policy)

    def supersede(self, epoch: int) -> None:
        """Make sure that setpoints from here on outrank those that another run left under this epoch."""
        if epoch > self.epoch or (epoch == self.epoch and self.seq == 0):
            self.begin_epoch(epoch + 1)

    def begin_epoch(self, epoch: int) -> None:
        self.epoch, self.seq = epoch, 0

    def resume(self, sent: SentSetpoints) -> None:
        """Go on from setpoints that an earlier run, or another instance, gave."""
        sent = self.sent = sent.arranged_for(self.fleet)
        self.positions.resume(sent.origins, sent.targets, sent.ts, sent.valid_until, self.policy.interval_s / 3600)
        self.following.note_setpoints(self.positions.at(sent.ts), sent.targets, sent.ts, sent.valid_until, None)
        self.renewables.resume(sent.targets, sent.ts)
        self._latest = max(self._latest, sent.ts)
        self.intake.has_served(sent.valid_until - self.policy.stale_after_s)
        self.last = self._state = None

    def plan_job(self, now: float) -> PlanJob | None:
        """A plan to work out, if one is due. Hand the outcome to `planning.adopt` or `planning.fail`."""
        if (time := self._plan_time(now)) is None:
            return None
        return self.planning.job(time, self._positions_at, _as_limits(self.renewables.available(time, {})))

    def dispatch_job(self, now: float) -> DispatchJob | None:
        """None if no setpoint may be given: there is no fresh demand, or a position is lacking."""
        self.review(now)
        accepted, policy, ts = self.intake.accepted, self.policy, self.time(now)
        if accepted is None or ts is None or ts >= accepted.time + policy.stale_after_s or self.unplaced(ts):
            return None
        steering, demand, positions = self.steering, accepted.message.demand, self.positions.at(ts)
        if self._state is None:
            self._state = steering.state_after(self.sent.targets) if self.sent else SteeringState()
        windows = steering.dispatcher.ramps.windows(positions, policy.interval_s / 60)
        forecast = self.planning.limits_at(ts)
        available = self.renewables.available(ts, forecast)
        situation = Situation(
            demand=demand,
            windows=windows,
            places=self.sent.targets if self.sent else positions,
            state=self._state,
            overrides=self.conditions.limits,
            limits={**forecast, **_as_limits(available)},
            held=self.following.held(ts),
            steps=self.following.steps(),
            plan_target=self.planning.plan_target(ts + policy.interval_s),
            outlook=self.planning.outlook(ts, demand.total_mw) if windows else None,
        )
        fleet, owed = self.conditions.fleet, self.timing.begin(ts)
        return DispatchJob(
            accepted, ts, fleet, positions, available, steering, situation, owed, self.conditions.switches
        )

    def issue(self, job: DispatchJob, result: SteeringResult) -> Setpoints | None:
        """None if they would say nothing new, or are for a fleet that has changed meanwhile. Raises UnsafeError."""
        # Limits that change faster than a solve must not void every one; but a trip or a return always does.
        is_outdated = job.fleet is not self.conditions.fleet and not self._has_voided
        self._has_voided = is_outdated or job.switches != self.conditions.switches
        if self._has_voided:
            return None
        dispatch, situation = result.dispatch, job.situation
        targets = np.array([unit.mw for unit in dispatch.units.values()])
        if self._is_renewable.any():
            room_mw = float(np.maximum(targets - result.extents[0], 0.0)[~self._is_renewable].sum())
            dispatch = self.renewables.with_ceilings(dispatch, job.available, room_mw, job.fleet, situation.windows)
        checked = dispatch.to_dict()
        self._guard(job, result, checked)
        is_news = job.owed or self.reasons.failure or not self.last or self.last.differ_from(dispatch, self._ratings)
        self.reasons.note_dispatch(dispatch, targets, result)
        if not is_news:
            return None
        self.seq, self._state = self.seq + 1, result.state
        last = self.last = Setpoints(
            dispatch=dispatch,
            checked=checked,
            id=job.accepted.message.id,
            epoch=self.epoch,
            seq=self.seq,
            ts=job.ts,
            reach_by=job.ts + self.policy.interval_s,
            valid_until=job.accepted.time + self.policy.stale_after_s,
            source=result.source,
        )
        origins = self.positions.set_targets(targets, last.ts, last.valid_until)
        self.sent = SentSetpoints(
            last.epoch, last.seq, last.ts, last.valid_until, tuple(dispatch.units), job.positions, origins, targets
        )
        self.following.note_setpoints(job.positions, targets, last.ts, last.valid_until, dispatch)
        self.renewables.note_setpoints(dispatch)
        self.positions.note_demand(dispatch.demand_mw + dispatch.loss_mw, self.conditions.connected, last.ts)
        return last

    def fail(self, reason: str) -> None:
        """A dispatch could not be worked out. The last setpoints stand until they lapse."""
        self.reasons.failure = reason

    def status(self, now: float, *outer_faults: str) -> Status:
        time = self.time(now) or 0.0
        wobbling = self._own_faults(time)
        wobbling |= self.input_faults.texts.items()
        faults = [*filter(None, [self.planning.failure]), *self.following.reasons(), *outer_faults]
        return self.reasons.status(
            time,
            self.intake.time,
            self.unplaced(now),
            self.actual.unsummed(time),
            self._waiting_for(time),
            wobbling,
            faults,
            has_dispatched=self.seq > 0,
            is_own=self.last is not None,
        )

    def unplaced(self, now: float) -> list[str]:
        """Ramp-limited units that may not be dispatched, for lack of a position."""
        if self.last or self.policy.assume_positions or self._clock.assumes_positions:
            return []
        unknown = self._ramped & self.conditions.connected & np.isnan(self.positions.at(now))
        return [self.fleet.units[i].id for i in np.flatnonzero(unknown)]

    def unsummed(self, now: float) -> list[str]:
        """Where the demand is the sum of the units, those that lack a fresh reading."""
        return self._unit_sum.lacking(self.positions.measured(now), self.conditions.connected) if self._unit_sum else []

    def _plan_time(self, now: float) -> float | None:
        """None unless a plan is due."""
        time, forecast = self.time(now), self.planning.expected_demand.forecast
        if time is None and forecast:  # until a demand sets the message clock, plan from the forecast's start
            time = forecast.start
        return None if time is None or not self.planning.is_due(time) or self.unplaced(time) else time

    def _guard(self, job: DispatchJob, result: SteeringResult, checked: Json) -> None:
        guard(self.fleet, job.fleet, checked, job.situation.demand.total_mw, job.positions, job.situation.limits)

    def _waiting_for(self, now: float) -> list[str]:
        """Any more reasons why there are no setpoints yet."""
        return []

    def _own_faults(self, now: float) -> dict[object, str]:
        """Those that may come and go, by what each is about."""
        return self.renewables.faults(now)

    def _positions_at(self, time: float) -> Floats:
        positions = self.positions.at(time)
        for source, (unit, mw) in self._undated.items():
            if source.kind == "mw":
                positions[unit] = np.clip(mw, *physical_range(self.fleet.units[unit]))
        return positions


def _as_limits(available: Mapping[int, Availability]) -> UnitLimits:
    return {unit: (-math.inf, each.mw) for unit, each in available.items()}
