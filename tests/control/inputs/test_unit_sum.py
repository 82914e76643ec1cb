import pytest

from edaemon.control.rejection import Rejected
from tests.support.control import NOW, controller_for, send, step, tell
from tests.support.fleets import a_and_b


def summing(**keys):
    controller = controller_for(a_and_b(**keys), demand_source="units")
    tell(controller, "units/A/mw", 30)
    return controller


def test_the_demand_is_the_sum_of_the_readings_less_the_losses():
    controller = summing(losses={"B00": 2})
    status = controller.status(NOW + 2)
    assert (step(controller, NOW + 2), status.state, "B has no fresh reading" in status.reasons[0]) == (
        None,
        "waiting",
        True,
    )
    tell(controller, "units/B/mw", 20, NOW + 3)
    tell(controller, "units/A/mw", 30, NOW + 3)
    assert step(controller, NOW + 3).dispatch.demand_mw == 48


def test_load_that_passes_from_one_unit_to_another_is_no_change_of_demand():
    controller, demands = summing(), set()
    for second, (name, mw) in enumerate([("B", 20), ("A", 40), ("B", 10), ("B", 0), ("A", 50)]):
        tell(controller, f"units/{name}/mw", mw, NOW + second / 2)
        if setpoints := step(controller, NOW + second / 2):
            demands.add(setpoints.dispatch.demand_mw)
    assert demands == {50}


def test_one_new_reading_counts_after_a_second():
    controller = summing()
    tell(controller, "units/B/mw", 20)
    tell(controller, "units/A/mw", 35, NOW + 5)
    assert [step(controller, NOW + seconds).dispatch.demand_mw for seconds in (5, 6)] == [50, 55]


def test_a_silent_meter_stops_the_sum_until_its_unit_is_reported_off():
    controller = summing()
    tell(controller, "units/B/mw", 20)
    step(controller)
    tell(controller, "units/A/mw", 60, NOW + 400)
    assert (step(controller, NOW + 402).dispatch.demand_mw, controller.status(NOW + 402).state) == (50, "degraded")
    tell(controller, "units/B/state", {"available": False}, NOW + 403)
    tell(controller, "units/A/mw", 60, NOW + 404)
    assert (step(controller, NOW + 404).dispatch.demand_mw, controller.status(NOW + 404).state) == (60, "ok")


def test_a_demand_in_a_message_is_refused():
    with pytest.raises(Rejected, match='source is "units"'):
        send(summing(), 50)


def test_after_a_trip_the_last_sum_holds_until_every_other_unit_has_reported():
    units = [*a_and_b()["units"], a_and_b()["units"][0] | {"id": "C"}]
    controller = controller_for({"units": units}, demand_source="units")
    for name in "ABC":
        tell(controller, f"units/{name}/mw", 40)
    tell(controller, "units/C/state", {"available": False}, NOW + 1)
    tell(controller, "units/A/mw", 60, NOW + 2)
    assert step(controller, NOW + 5).dispatch.demand_mw == 120
