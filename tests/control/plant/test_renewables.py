import numpy as np
import pytest

import edaemon
from edaemon.control.rejection import Rejected
from edaemon.control.saved_state import PARTS, hand_over, load_parts
from tests.support.control import NOW, controller_for, forecast, replan, send, step, tell
from tests.support.governed import Governed, genset

PV = {"id": "PV", "p_min": 0, "p_max": 2, "renewable": True}
SETS = [genset("A"), genset("B")]  # whose minimums come to 0.45 MW


def pv_of(setpoints):
    unit = setpoints.to_dict()["units"]["PV"]
    return round(unit["mw"], 6), round(unit["ceiling_mw"], 6)


def sunny(**options):
    plant = Governed([*SETS, PV], {"A": 0.6, "B": 0.6, "PV": 0}, **options)
    plant.sun["PV"] = 0
    return plant


def toward(plant, sun):
    """The edge of a cloud takes some seconds to pass."""
    return lambda: plant.sun.update(PV=plant.sun["PV"] + np.clip(sun - plant.sun["PV"], -0.1, 0.1))


def under(sun, load, **options):
    plant = sunny(**options)
    return plant.run(40, load, toward(plant, sun))


def test_offline_a_renewable_is_free_and_its_ceiling_is_its_p_max_unless_it_is_curtailed():
    fleet = edaemon.parse_fleet({"units": [*SETS, PV]})
    plan = edaemon.schedule(fleet, [1.2] * 3, limits={"PV": {"p_max": [0, 0.3, 1.5]}})
    assert [pv_of(period) for period in plan.periods] == [(0, 2), (0.3, 2), (0.75, 0.75)]
    assert (edaemon.check(fleet, plan), "ceiling_mw" in plan.to_dict()["periods"][0]["units"]["A"]) == ([], False)
    wrong = edaemon.dispatch(fleet, 1.2).to_dict()
    wrong["units"]["PV"]["ceiling_mw"] = 0.1
    assert "its ceiling of 100 kW" in edaemon.check(fleet, wrong)[0]


@pytest.mark.parametrize("topic", ["mw", "potential_mw"])
def test_it_is_counted_on_for_what_is_measured_whatever_was_forecast(topic):
    controller = controller_for({"units": [*SETS, PV]})
    forecast(controller, [1.2], units={"PV": {"p_max": [0.1]}})
    assert pv_of(send(controller, 1.2)) == (0.1, 2)
    tell(controller, f"units/PV/{topic}", 0.3, NOW + 1)
    assert pv_of(setpoints := step(controller, NOW + 1)) == (0.3, 2)
    assert setpoints.by_unit()["PV"]["ceiling_mw"] == 2
    assert pv_of(send(controller, 0.6, NOW + 2)) == (0.15, 0.15)


@pytest.mark.parametrize("seed", range(3))
def test_rising_sun_and_a_cloud_bring_no_flag_no_lasting_curtailment_and_no_shortfall(seed):
    plant = sunny(seed=seed).run(20, 1.2)
    plant.run(300, 1.2, lambda: plant.sun.update(PV=plant.sun["PV"] + 0.005))
    assert plant.outputs["PV"] == pytest.approx(0.75, abs=0.02)
    for sun, expected in ((0.2, 0.2), (0.6, 0.6), (1.9, 0.75)):
        assert plant.run(40, 1.2, toward(plant, sun)).outputs["PV"] == pytest.approx(expected, abs=0.02)
        assert np.abs(plant.misses[-25:]).max() < 0.05
    assert [status.state for status in plant.statuses] == ["ok"]


def test_a_ceiling_rises_in_growing_steps_and_never_past_what_the_others_can_give_way():
    plant = under(2, 0.6, noise=0)
    before = len(plant.setpoints)
    ceilings = [units["PV"]["ceiling_mw"] for units in plant.run(40, 1.9).setpoints[before:]]
    rises = np.diff(list(dict.fromkeys(np.round(ceilings, 1))))
    assert (ceilings[0] < 0.5, rises[1] > rises[0], max(ceilings)) == (True, True, pytest.approx(1.45))
    assert plant.outputs["PV"] == pytest.approx(1.45)


def test_a_ramp_limit_holds_the_ceiling_near_the_output_so_that_sudden_sun_cannot_unload_the_sets():
    plant = Governed([*SETS, PV | {"ramp_up": 72}], {"A": 0.45, "B": 0.45, "PV": 0.3}, noise=0)
    plant.sun["PV"] = 0.3
    assert plant.run(30, 1.2).told["PV"] == pytest.approx(0.5)
    plant.sun["PV"] = 2
    assert (plant.run(60, 1.2).outputs["PV"], min(plant.misses) > -0.21) == (pytest.approx(0.75), True)


def test_one_low_reading_does_not_lift_the_ceiling_of_a_curtailed_unit():
    plant = under(2, 1.0, noise=0)
    plant.tell("units/PV/mw", 0)
    assert pv_of(send(plant.controller, 1.0, plant.now)) == (0, 0.55)


def test_a_potential_that_the_unit_does_not_reach_gives_way_to_its_meter():
    plant = under(0.3, 1.5, noise=0)
    plant.run(30, 1.5, lambda: plant.tell("units/PV/potential_mw", 0.6))
    assert plant.setpoints[-1]["PV"] == {"mw": pytest.approx(0.3), "fuel": None, "limit": "max", "ceiling_mw": 2}


def test_with_no_word_of_it_it_is_not_counted_on_and_the_state_says_so():
    controller = controller_for({"units": [*SETS, PV]})
    assert (pv_of(send(controller, 1.2)), controller.status(NOW).state) == ((0, 0.75), "ok")
    send(controller, 1.2, NOW + 300)
    assert "nothing says what PV can give" in controller.status(NOW + 300).reasons[0]


def test_an_inverter_that_ignores_its_ceiling_is_reported_and_no_set_is_blamed():
    plant = sunny(noise=0)
    plant.stuck["PV"] = plant.sun["PV"] = 1
    (reason,) = plant.run(60, 1.2).statuses[-1].reasons
    assert (reason.startswith("PV gives more than its ceiling"), plant.flagged) == (True, set())


def test_a_restart_or_a_reload_does_not_release_a_curtailed_unit():
    plant = under(2, 1.0, noise=0)
    old, policy = plant.controller, {"interval_s": 10, "stale_after_s": 30}
    reloaded, restarted = (controller_for({"units": [PV, *SETS]}, **policy) for _ in range(2))
    hand_over(old, reloaded)
    load_parts(restarted, {name: part.save(old) for name, part in PARTS.items()})
    restarted.resume(old.sent)
    assert [pv_of(send(each, 1.0, plant.now)) for each in (reloaded, restarted)] == [(0.55, 0.55)] * 2


def test_more_sun_than_was_planned_is_used_even_at_the_end_of_a_period():
    sets = [genset(name, ramp_up=6, ramp_down=6, p_initial=0.3) for name in "AB"]
    controller = controller_for({"units": [*sets, PV]})
    forecast(controller, [1.2, 1.2], units={"PV": {"p_max": [0, 0]}})
    replan(controller)
    tell(controller, "units/PV/potential_mw", 0.6, NOW + 3290)
    assert pv_of(send(controller, 1.2, NOW + 3290)) == (0.6, 2)


def test_a_plan_with_no_forecast_of_the_sun_counts_on_what_there_is_now():
    controller = controller_for({"units": [*SETS, PV]})
    tell(controller, "units/PV/mw", 0.2)
    forecast(controller, [1.2, 1.2])
    assert [period["units"]["PV"]["mw"] for period in replan(controller)["periods"]] == pytest.approx([0.2, 0.2])


def test_only_a_renewable_has_a_potential():
    controller = controller_for({"units": [*SETS, PV]})
    with pytest.raises(Rejected, match="A is not renewable"):
        tell(controller, "units/A/potential_mw", 0.5)
    assert (send(controller, 1).seq, controller.status(NOW).state) == (1, "ok")


def test_a_meter_that_reads_low_does_not_release_a_curtailed_unit():
    plant = sunny(noise=0)
    plant.unmetered, brighten = {"PV"}, toward(plant, 1.8)
    plant.run(200, 1.2, lambda: (brighten(), plant.tell("units/PV/mw", 0.93 * plant.outputs["PV"])))
    assert max(units["PV"]["ceiling_mw"] for units in plant.setpoints[30:]) == pytest.approx(0.75)


def test_a_first_reading_does_not_release_a_unit_while_the_others_are_at_their_minimums():
    controller = controller_for({"units": [*SETS, PV]})
    tell(controller, "units/PV/mw", 0.75)
    assert pv_of(send(controller, 1.2)) == (0.75, 0.75)
