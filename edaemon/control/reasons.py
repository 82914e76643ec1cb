"""Puts the controller's state and its reasons into words."""

from collections.abc import Callable, Mapping, Sequence

from edaemon.control.alarms import Alarm, Alarms
from edaemon.control.outputs import State, Status
from edaemon.control.policy import Policy
from edaemon.control.steering import SteeringResult
from edaemon.curves.piece import Floats
from edaemon.model.dispatch import Dispatch
from edaemon.model.readable import zoned_time

_CLEAR_SHARE = 0.02  # of the demand: with this much to spare, the alarm clears at once
_LARGE_SHARE = 0.05  # of the fleet's capacity: an imbalance that changes by this much is told again at once
_ADVICE = {"shortfall": "start a unit, lift a derate or shed load", "surplus": "stop a unit, or add load"}


class Reasons:
    def __init__(self, policy: Policy, capacity_mw: float) -> None:
        self._large_mw = _LARGE_SHARE * capacity_mw
        self._policy, self._alarms = policy, Alarms(policy.interval_s)
        self.advice: Mapping[str, str] = _ADVICE  # for a shortfall, and for a surplus
        self.lead = ""  # words before whatever is said of a dispatch or a command
        self.failure: str | None = None  # why the last dispatch could not be worked out
        self._of_dispatch: dict[object, Alarm] = {}
        self._marginal: Callable[[], list[object]] = list

    def note_dispatch(self, dispatch: Dispatch, outputs: Floats, result: SteeringResult) -> None:
        self.failure = None
        self._of_dispatch = _balance_alarms(dispatch, self._large_mw, self.advice, self.lead) | {
            note: Alarm(self.lead + note, is_fault=False) for note in result.notes
        }
        self._marginal = lambda: _marginal_alarms(dispatch, outputs, *result.extents)

    def status(
        self,
        time: float,
        demand_time: float | None,
        unplaced: Sequence[str],
        unsummed: Sequence[str],
        awaited: Sequence[str],
        wobbling: Mapping[object, str],
        faults: Sequence[str],
        *,
        has_dispatched: bool,
        is_own: bool,
    ) -> Status:
        """`wobbling` are faults that may come and go, by what each is about. Any of them outranks waiting."""
        lacking, faults = [*awaited], [*filter(None, [self.failure]), *faults]
        present = {key: Alarm(text) for key, text in wobbling.items()}
        if unplaced:
            lacking.append(
                f"the position of {_listed(unplaced)} is unknown, so ramp limits cannot be kept; publish it on "
                "units/<id>/mw, give p_initial in the fleet file, or set dispatch.assume_positions"
            )
        if unsummed:
            text = (
                f"the demand is the sum of the units, and {_listed(unsummed)} "
                f"{'has' if len(unsummed) == 1 else 'have'} no fresh reading; "
                "restore the meter, or report the unit unavailable if it is off"
            )
            if demand_time is None:
                lacking.append(text)
            else:
                present["unsummed"] = Alarm(text)
        if demand_time is None or not (lacking or has_dispatched or self.failure):
            lacking.append("no demand has been dispatched yet")
        elif not lacking and time >= demand_time + self._policy.stale_after_s:
            when = zoned_time(int(demand_time), self._policy.zone)
            faults.append(f"the last demand, of {when}, is stale, and its setpoints have lapsed; check its meter")
        elif is_own:
            present |= self._of_dispatch
        alarms = self._alarms.update(time, present, self._marginal() if self._alarms.any and is_own else ())
        raised, notes = ([each.text for each in alarms if each.is_fault == kind] for kind in (True, False))
        state: State = "degraded" if raised or (faults and not lacking) else "waiting" if lacking else "ok"
        return Status(state, (*lacking, *faults, *dict.fromkeys(raised), *notes), self._policy.clock)


def _listed(names: Sequence[str]) -> str:
    return ", ".join(names[:10]) + (", ..." if len(names) > 10 else "")


def _balance_alarms(dispatch: Dispatch, large_mw: float, advice: Mapping[str, str], lead: str) -> dict[object, Alarm]:
    if dispatch.status == "ok":
        return {}
    mw = sum(abs(area.imbalance_mw) for area in dispatch.areas.values()) or abs(dispatch.imbalance_mw)
    text = f"{lead}{dispatch.reason}; {advice[dispatch.status]}"
    if dispatch.status == "surplus" and dispatch.demand_mw < 0:
        text += ". The demand is negative: if its meter is the wrong way round, set scale = -1 in inputs"
    return {dispatch.status: Alarm(text, mw=mw, large_mw=large_mw)}


def _marginal_alarms(dispatch: Dispatch, outputs: Floats, los: Floats, his: Floats) -> list[object]:
    """`los` and `his` are the least and the most that each unit could have been given."""
    spare = {"shortfall": (his - outputs).sum(), "surplus": (outputs - los).sum()}
    return [status for status, mw in spare.items() if mw < _CLEAR_SHARE * abs(dispatch.demand_mw)]
