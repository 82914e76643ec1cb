import json

from edaemon.control.outputs import Status
from edaemon.display.bands import bands_of
from edaemon.service.monitoring.chart import POINTS, SetpointChart
from edaemon.service.monitoring.events import Events
from tests.support.control import NOW, controller_for, forecast, replan, send
from tests.support.fleets import a_and_b
from tests.support.plant import Plant, daemon_process


def test_the_chart_has_the_past_a_break_where_setpoints_lapsed_and_the_plan():
    controller, chart = controller_for(a_and_b()), SetpointChart()
    for seconds, mw in ((0, 50), (2000, 120)):
        send(controller, mw, NOW + seconds)
        chart.add(controller.sent, {"demand_mw": mw})
    forecast(controller, [10, 20])
    replan(controller, NOW + 2100)
    drawn = chart.data(controller, bands_of(controller.fleet), NOW + 2100)
    assert [round(time - NOW) for time in drawn["times"]] == [0, 900, 900, 2000, 2100, 3600, 7200]
    assert [each["values"] for each in (*drawn["bands"], *drawn["lines"])] == [
        [50, 50, None, 100, 10, 20, 20],
        [0, 0, None, 20, 0, 0, 0],
        [50, 50, None, 120, 10, 20, 20],
    ]


def test_a_long_chart_is_thinned_evenly_and_shows_no_false_lapse():
    controller, chart = controller_for(a_and_b(), stale_after_s=60), SetpointChart()
    for k in range(4000):
        send(controller, k % 100, NOW + 30 * k)
        chart.add(controller.sent, {"demand_mw": k % 100})
    drawn = chart.data(controller, bands_of(controller.fleet), NOW + 120_000)
    assert POINTS * 0.9 < len(drawn["times"]) <= 2 * POINTS + 1
    assert (drawn["times"][0] < NOW + 35_000, None in drawn["lines"][0]["values"]) == (True, False)


def test_the_state_route_and_a_chart_that_outlives_a_restart(broker, fleet_file, tmp_path):
    fleet = fleet_file(a_and_b({"ramp_up": 120, "prohibited_zones": [[5, 10]]}))
    with Plant(broker) as plant:
        with daemon_process(broker, tmp_path, fleet) as daemon:
            plant.send("units/A/state", {"p_max": 70})
            plant.send("units/A/mw", 20)
            setpoints = plant.ask(50)
            plant.next("status", state="ok")
            state = json.loads(daemon.get("/api/state")[1])
        with daemon_process(broker, tmp_path, fleet) as daemon, daemon.open("/api/events") as events:
            chart = json.loads(next(line for line in events if b'"bands"' in line).removeprefix(b"data:"))
    assert (state["state"], state["setpoints"], state["events"][-1]["text"]) == (
        "ok",
        setpoints,
        "connected to the broker",
    )
    assert (state["units"][0]["allowed"], state["units"][0]["window"]) == ([[0, 5], [10, 70]], [None, 30])
    assert [band["values"][0] for band in chart["bands"]] == [30, 20]


def test_each_units_fault_is_an_event_and_a_shortfall_that_changes_size_is_not():
    events, stuck = Events(lambda: NOW), "Cat {} is not following its setpoint: it was at 1 MW"
    for reasons in (["5 MW short"], ["6.5 MW short"], [stuck.format(1)], [stuck.format(1), stuck.format(2)]):
        events.note_status(Status("degraded", tuple(reasons), "wall"))
    assert [event["text"][10:15] for event in events.recent] == ["Cat 2", "Cat 1", "5 MW "]
