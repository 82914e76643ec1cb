import numpy as np
import pytest

from edaemon.service.monitoring.events import Events
from tests.support.control import NOW, controller_for, forecast, outputs, replan, send, step, tell
from tests.support.governed import Governed, genset

POINTS = {"points": [[0.1875, 61.7], [0.375, 103.7], [0.5625, 148.8], [0.75, 202.1]]}


def test_a_derate_that_does_not_bind_moves_nothing():
    controller = controller_for({"units": [genset(name, 1, p_min=0.1) for name in "ABC"]})
    assert outputs(send(controller, 1.5)) == dict.fromkeys("ABC", 0.5)
    for name in "ABC":
        tell(controller, f"units/{name}/state", {"p_max": 0.95})
        assert outputs(step(controller)) == dict.fromkeys("ABC", 0.5)


@pytest.mark.parametrize("renewable", [False, True])
def test_a_limit_sent_every_second_brings_no_hop_no_new_table_and_few_events(renewable):
    sets = [genset(name, cost=POINTS, ramp_up=18, ramp_down=18) for name in "ABC"]
    pv = {"id": "PV", "p_min": 0, "p_max": 2, "cost": {}, "renewable": renewable}
    plant = Governed([*sets, pv], {"A": 0.55, "B": 0.44, "C": 0.39, "PV": 0.3}, noise=0)
    steering, events = plant.controller.steering, Events(lambda: plant.now)

    def send_limit():
        plant.tell("units/PV/state", {"p_max": 0.3 + 0.002 * plant.rng.normal()})
        events.note_conditions(plant.controller.fleet, plant.controller.conditions)

    told = np.array([[units[name]["mw"] for name in "ABC"] for units in plant.run(120, 1.68, send_limit).setpoints])
    assert np.ptp(told[30:], axis=1).max() < 1e-9
    assert np.abs(np.diff(told[30:], axis=0)).max() < 0.005
    assert (plant.controller.steering is steering, steering.needs_table, len(events.recent)) == (True, False, 3)
    plant.now += 900
    events.note_conditions(plant.controller.fleet, plant.controller.conditions)
    assert len(events.recent) == 4


def test_like_units_that_must_differ_keep_their_places_whether_solved_or_looked_up():
    units = [genset(name, cost={"c1": 100, "c2": -20}) for name in "ABC"]
    controller = controller_for({"units": units})
    tell(controller, "units/A/state", {"p_max": 0.3})
    first = send(controller, 1.5)
    tell(controller, "units/A/state", {})
    second = step(controller)
    assert (first.source, second.source) == ("solve", "table")
    assert outputs(first) == outputs(second) == {"A": 0.225, "B": 0.75, "C": 0.525}


def test_a_limit_that_drifts_brings_no_new_plan_until_it_has_gone_far():
    controller = controller_for({"units": [genset("A", 1), genset("B", 1)]})
    tell(controller, "units/A/state", {"p_max": 0.8})
    forecast(controller, [1, 1])
    assert replan(controller)
    for seconds, p_max, is_planned in ((10, 0.79, False), (20, 0.77, False), (30, 0.74, True)):
        tell(controller, "units/A/state", {"p_max": p_max}, NOW + seconds)
        assert bool(replan(controller, NOW + seconds)) == is_planned
