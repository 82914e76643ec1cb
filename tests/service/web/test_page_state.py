import json

import numpy as np

from edaemon.control.outputs import Status
from edaemon.display.bands import bands_of
from edaemon.service.monitoring.chart import POINTS, SetpointChart
from edaemon.service.monitoring.events import Events
from tests.support.control import NOW, controller_for, forecast, replan, send, tell
from tests.support.fleets import a_and_b, unit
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


def test_each_setpoint_is_drawn_with_the_reading_that_followed_it_and_a_stale_one_is_a_gap():
    controller, chart = controller_for(a_and_b({"p_max": 0.1}, {"p_max": 0.1}), interval_s=60), SetpointChart()
    for minute, (demand_mw, read_mw) in enumerate(((0.05, 0.02), (0.06, 0.05), (0.07, None), (0.08, 0.069))):
        now = NOW + 60 * minute
        if read_mw:
            tell(controller, "units/A/mw", read_mw, now)
        send(controller, demand_mw, now)
        chart.add(controller.sent, {"demand_mw": demand_mw}, controller.positions.measured(now), [0] * (minute == 2))
    tell(controller, "units/A/mw", 0.075, NOW + 190)
    (drawn,) = chart.data(controller, bands_of(controller.fleet), NOW + 200)["metered"]["units"]
    assert (drawn["id"], drawn["asked"], drawn["measured"]) == ("A", [50, 60, 70, 80, 80], [50, None, 69, 75, 75])
    assert drawn["flagged"] == [(NOW + 120, NOW + 180)]


def test_advice_is_drawn_with_the_readings_that_it_carries():
    controller, chart = controller_for(a_and_b()), SetpointChart()
    send(controller, 50)
    chart.add(controller.sent, {"demand_mw": 50, "actual": {"A": {"mw": None}, "B": {"mw": 30}}})
    (drawn,) = chart.data(controller, bands_of(controller.fleet), NOW + 10)["metered"]["units"]
    assert (drawn["id"], drawn["asked"], drawn["measured"]) == ("B", [0, 0], [30, 30])


def test_of_many_units_those_that_strayed_are_drawn_and_noise_does_not_count():
    controller, chart = controller_for({"units": [unit(f"G{k}", 10 + k) for k in range(30)]}), SetpointChart()
    misses = np.append(np.linspace(0, 1, 28), [-5, -40])
    for seconds in (0, 60):
        send(controller, 3000, NOW + seconds)
        chart.add(controller.sent, {"demand_mw": 3000}, 100 + misses)
    drawn = chart.data(controller, bands_of(controller.fleet), NOW + 70)["metered"]
    assert (drawn["count"], [each["id"] for each in drawn["units"]]) == (30, [f"G{k}" for k in (29, 28, *range(6))])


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
