"""The lengths of time that a site's control works with. Each follows from the dispatch interval and the fleet."""

from dataclasses import dataclass

from edaemon.control.policy import Policy
from edaemon.model.fleet import Fleet

_QUARTER_HOUR_S = 900.0
LONG_AGO = -1e12  # before any time that a message can have; it is finite, so that JSON can hold it


@dataclass(frozen=True, slots=True)
class TimeSpans:
    review_s: float  # between two looks at whether other sets should run
    calm_s: float  # a stop must have been safe for this long, and a change is left alone for this long
    step_s: float  # the present is taken to last this long, and the plan's costs begin after it
    emergency_s: float  # until another set is on load, if the first fails to start
    bridge_s: float  # a battery covers only the demand that it can keep up this long
    lead_s: float  # a rise that the forecast has this far ahead is prepared for now

    @classmethod
    def of(cls, fleet: Fleet, policy: Policy) -> "TimeSpans":
        interval_s, review_s = policy.interval_s, min(policy.interval_s, 60.0)
        slowest_h = max((unit.commitment.start_time_h for unit in fleet.units if unit.commitment), default=0.0)
        start_s = min(3600 * slowest_h, _QUARTER_HOUR_S)
        emergency_s = min(3 * start_s + 4 * review_s, _QUARTER_HOUR_S)
        return cls(
            review_s=review_s,
            calm_s=min(10 * interval_s, _QUARTER_HOUR_S),
            step_s=max(interval_s, _QUARTER_HOUR_S),
            emergency_s=emergency_s,
            bridge_s=max(interval_s, emergency_s),
            lead_s=start_s + review_s + interval_s / 10,
        )
