import time

from edaemon.control.steering.real_time import Steering
from edaemon.service.mqtt import Refusal
from edaemon.service.outputs import SchedulePublisher
from tests.support.control import tell
from tests.support.fleets import a_and_b


async def answer(daemon, topic, body):
    tell(daemon.controller, topic, body, time.time())
    setpoints = await daemon.dispatching.answer(daemon.broker)
    await daemon.status.publish()
    return setpoints


async def test_after_a_failed_solve_the_old_result_is_not_published_as_new(parts, monkeypatch):
    sound, daemon = Steering.look_up, parts()
    monkeypatch.setattr(Steering, "look_up", lambda self, it: 1 / (it.demand.total_mw - 13) and sound(self, it))
    await answer(daemon, "demand", 50)
    await answer(daemon, "demand", 13)
    status = daemon.broker.on("status")[-1]
    assert (status["state"], "could not be dispatched" in status["reasons"][0]) == ("degraded", True)
    await answer(daemon, "units/B/state", {"p_max": 70})
    assert daemon.metrics.registry.get_sample_value("edaemon_dispatch_failures_total") == 2
    await answer(daemon, "demand", 60)
    assert [(each["seq"], each["demand_mw"]) for each in daemon.broker.on("setpoints")] == [(1, 50), (2, 60)]
    assert daemon.broker.on("status")[-1]["state"] == "ok"


async def test_no_unit_is_taken_to_move_toward_setpoints_that_the_broker_refused(parts):
    daemon = parts(a_and_b({"ramp_up": 120, "p_initial": 10}))
    daemon.broker.refusals["edaemon/x/setpoints"] = Refusal("Not authorized", is_denial=True)
    assert await answer(daemon, "demand", 90) is None
    assert daemon.controller.positions.at(time.time() + 300)[0] == 10
    assert "refuses to publish on edaemon/x/setpoints" in daemon.broker.on("status")[-1]["reasons"][0]


async def test_a_status_is_published_once_and_a_leftover_schedule_is_cleared_once(parts):
    daemon = parts()
    schedule = SchedulePublisher(daemon.health, "edaemon/x/schedule", daemon.broker)
    schedule.repeat()
    for _ in range(3):
        await answer(daemon, "demand", 50)
        await schedule.publish()
    assert ([each["state"] for each in daemon.broker.on("status")], daemon.broker.on("schedule")) == (["ok"], [None])
