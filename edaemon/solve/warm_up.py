"""Loads or compiles every kernel that a fleet's dispatches can need, so that no demand waits for one."""

from edaemon.model.demand import Demand
from edaemon.model.fleet import Area, Curve, Fleet, Losses, Segment, Tie, Unit
from edaemon.solve.dispatcher import Dispatcher


def warm_up(fleet: Fleet) -> None:
    """Solves a small fleet that has the same couplings and takes every path."""
    ripple = Curve(c1=10, c2=0.01, valve_amplitude=50, valve_frequency=0.1)
    units = tuple(
        Unit(
            id=name,
            p_min=0,
            p_max=100,
            segments=(Segment(p_min=0, p_max=100, cost=ripple),),
            area=name[0] if fleet.areas else None,
            ramp_up=200,
            p_initial=start,
            ramp_down=100,
        )
        for name, start in (("a1", 50), ("a2", 50), ("b1", 50), ("b2", 300))
    )
    small = Fleet(
        name="warm-up",
        units=units,
        areas=(Area(id="a"), Area(id="b")) if fleet.areas else (),
        ties=(Tie(from_area="a", to_area="b", limit=50),) if fleet.areas else (),
        losses=Losses(B=((0.0,) * 4,) * 4, B0=(0.01,) * 4, B00=0.0) if fleet.losses else None,
    )
    dispatcher = Dispatcher(small)
    demand = Demand(345.0, (110.0, 235.0) if fleet.areas else (345.0,))
    dispatcher.solve(demand, dispatcher.initial_windows(60), 60, effort=0.01)
