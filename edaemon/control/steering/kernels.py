"""Loads or compiles every kernel that a fleet's dispatches can need."""

from dataclasses import replace

from edaemon.control.policy import Policy
from edaemon.control.steering.real_time import Steering
from edaemon.control.steering.situation import Situation
from edaemon.model.demand import Demand
from edaemon.model.fleet import Area, Curve, Fleet, Losses, Segment, Tie, Unit
from edaemon.solve import Dispatcher


def warm_up(fleet: Fleet, policy: Policy) -> None:
    """Dispatches a small fleet that has the same couplings and takes every path."""
    segments = (Segment(p_min=0, p_max=100, cost=Curve(c1=10, c2=0.01, valve_amplitude=50, valve_frequency=0.1)),)
    unit = Unit(id="", p_min=0, p_max=100, segments=segments, ramp_up=200, ramp_down=100)
    starts = {"a1": 50, "a2": 50, "b1": 50, "b2": 300}
    small = Fleet(
        name="warm-up",
        units=tuple(
            replace(unit, id=name, p_initial=mw, area=name[0] if fleet.areas else None) for name, mw in starts.items()
        ),
        areas=(Area(id="a"), Area(id="b")) if fleet.areas else (),
        ties=(Tie(from_area="a", to_area="b", limit=50),) if fleet.areas else (),
        losses=Losses(B=((0.0,) * 4,) * 4, B0=(0.01,) * 4, B00=0.0) if fleet.losses else None,
    )
    dispatcher = Dispatcher(small)
    demand = Demand(345.0, (110.0, 235.0) if fleet.areas else (345.0,))
    situation = Situation(demand=demand, windows=dispatcher.initial_windows(60), places=dispatcher.initial)
    Steering(dispatcher, replace(policy, effort=0.01)).solve(situation)
