import json
import re
import signal
import subprocess
import sys

import numpy as np
import psutil
import pytest

import edaemon
from edaemon.files.load.reading import Extras
from edaemon.files.load_reader import read_load
from edaemon.model.load import LoadPoint
from edaemon_sim.broker import free_port
from edaemon_sim.curves import forecast_of
from edaemon_sim.plant import Plant as Generators
from edaemon_sim.score import score
from edaemon_sim.series import needs_of
from edaemon_sim.yardsticks import cheapest_now
from tests.support.brokers import wait_for
from tests.support.fleets import a_and_b
from tests.support.plant import Plant, daemon_process

DAY = ("multifuel-10", "ramp-valve-10", "--peak", 3300)


@pytest.fixture
def sim(cli):
    return lambda *words: cli(*words, program="edaemon-sim")


def test_a_day_over_the_embedded_broker_is_optimal_every_hour(sim, monkeypatch):
    monkeypatch.setenv("EDAEMON_SITE", "the-real-plant")
    monkeypatch.setenv("EDAEMON_MQTT__URL", f"mqtt://127.0.0.1:{free_port()}")
    code, out, _ = sim("replay", *DAY, "--json")
    result, fleet = json.loads(out), edaemon.load_fleet("multifuel-10")
    assert (code, len(result["periods"]), result["violations"], result["unserved_mwh"]) == (0, 24, 0, 0)
    assert result["periods"][11]["cost_per_hour"] == pytest.approx(960.5274, abs=1e-4)
    assert edaemon.check(fleet, result) == []
    assert 0 < result["latency_ms"]["p50"] <= result["latency_ms"]["p99"]


def test_on_a_shared_broker_it_keeps_to_its_own_site_and_reports_unserved_energy(sim, broker, tmp_path):
    (tmp_path / "load.csv").write_text("900\n1080\n")
    with Plant(broker) as real:
        code, out, _ = sim("replay", "multifuel-3", tmp_path / "load.csv", "--broker", broker)
        assert real.inbox("demand").empty()
    assert code == 1
    assert re.search(r"this replay +[\d,.]+ +10.000 +0.000", out)


def test_attach_refuses_a_daemon_on_the_wall_clock(sim, broker, tmp_path):
    with Plant(broker) as plant, daemon_process(broker, tmp_path):
        code, _, err = sim("replay", *DAY, "--broker", broker, "--attach", "default")
        assert plant.ask(2700)["seq"] == 1
    assert code == 2
    assert "may command a real plant" in err


def test_attach_drives_a_daemon_on_the_message_clock_more_than_once(sim, broker, tmp_path):
    with daemon_process(broker, tmp_path, clock="message", site="study", mqtt__unit_topics=False):
        runs = [sim("replay", *DAY, "--broker", broker, "--attach", "study", "--json") for _ in range(2)]
    assert [run.code for run in runs] == [0, 0]
    assert json.loads(runs[0].out)["total_cost"] == pytest.approx(json.loads(runs[1].out)["total_cost"])


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (("multifuel-10",), "has no load curve of its own"),
        ((*DAY, "--attach", "x"), "--attach needs --broker"),
        ((*DAY, "--broker", "mqtt://127.0.0.1:{port}"), "is not available"),
        ((*DAY, "--broker", "mqtt://127.0.0.1:{port}", "--attach", "#"), "--attach must be one level of a topic"),
        (("multifuel-3", "ramp-10"), "5,560 MW is outside"),
        (("ramp-10", "--direct", "--attach", "x"), "--direct uses no broker"),
        (("ramp-10", "--direct", "--step", 0), "a step of 0 minutes"),
        (("ramp-10", "--direct", "--forecast-error", -1), "--forecast-error must be"),
    ],
)
def test_bad_input_is_named_with_exit_2(sim, words, message):
    code, _, err = sim("replay", *(str(word).format(port=free_port()) for word in words))
    assert code == 2
    assert message in err


@pytest.mark.parametrize(
    ("number", "ctrl_c"),
    [(signal.SIGINT, "default_int_handler"), (signal.SIGTERM, "SIG_IGN"), (signal.SIGKILL, "default_int_handler")],
)
def test_no_process_outlives_an_interrupted_replay(number, ctrl_c, tmp_path):
    """A shell's background job ignores Ctrl-C."""
    (tmp_path / "load.csv").write_text("900\n" * 5000)
    command = [
        sys.executable,
        "-c",
        f"import signal; signal.signal(signal.SIGINT, signal.{ctrl_c}); from edaemon_sim.cli import main; main()",
        "replay",
        "multifuel-3",
        tmp_path / "load.csv",
    ]
    with subprocess.Popen(command, stderr=subprocess.PIPE, stdout=subprocess.DEVNULL, text=True) as process:
        children = wait_for(lambda: len(found := psutil.Process(process.pid).children()) >= 2 and found, "both")
        process.send_signal(number)
        assert "Traceback" not in process.communicate(timeout=60)[1]

    def ended(child):
        try:
            return child.status() == psutil.STATUS_ZOMBIE
        except psutil.NoSuchProcess:
            return True

    assert wait_for(lambda: all(map(ended, children)), "the broker and the daemon to end", 30)


def test_steering_serves_the_hour_that_cheapest_now_dispatch_cannot(sim):
    code, out, _ = sim("replay", "ramp-valve-10", "--json")
    result, fleet = json.loads(out), edaemon.load_fleet("ramp-valve-10")
    assert (code, result["violations"], result["unserved_mwh"]) == (0, 0, 0)
    assert result["hindsight"]["lower_bound"] <= result["hindsight"]["total_cost"] <= result["total_cost"] <= 1_016_600
    unsteered = cheapest_now(fleet, needs_of(fleet, read_load("ramp-valve-10"), Extras()), [None] * 10)
    assert [(k + 1, round(each["imbalance_mw"])) for k, each in enumerate(unsteered) if each["reason"]] == [(20, -7)]
    assert round(result["cheapest_now"]["unserved_mwh"]) == 7


def test_a_direct_run_gives_the_same_setpoints_as_one_over_mqtt(sim, broker):
    words = ("replay", "ramp-10", "--step", 30, "--forecast-error", 1, "--seed", 4, "--json")
    over_mqtt, direct = (json.loads(sim(*words, *way).out) for way in (("--broker", broker), ("--direct",)))
    assert (len(direct["periods"]), direct["violations"]) == (24, 0)
    assert direct["periods"] == over_mqtt["periods"]


def test_the_forecast_error_has_the_size_and_persistence_asked_for():
    errors = np.array(forecast_of([LoadPoint(minutes=60 * 20_000, mw=1)], 15, 3, seed=0)) - 1
    assert errors.std() == pytest.approx(0.03, rel=0.05)
    assert np.corrcoef(errors[4:], errors[:-4])[0, 1] == pytest.approx(0.9, abs=0.01)


def test_the_plant_ramps_no_faster_than_it_can():
    plant = Generators(edaemon.parse_fleet(a_and_b({"ramp_up": 12})), [0, None])
    plant.follow({"A": 50, "B": 70}, minutes=5)
    assert plant.outputs == {"A": 1, "B": 70}


def test_the_score_counts_what_the_checker_finds():
    fleet = edaemon.parse_fleet(a_and_b({"ramp_up": 10}))
    periods = [edaemon.dispatch(fleet, mw).to_dict() for mw in (0, 50)]
    result = score([fleet] * len(periods), periods, [None, None], [1.0], Extras())
    assert (result["violations"], result["total_cost"]) == (1, 500)


def test_a_dated_export_replays_across_a_clock_change_and_its_csv_is_read_back(cli, tmp_path):
    hours = [f"29.10.2023 {hour:02}:00;{7 + k},5;1" for k, hour in enumerate((0, 1, 2, 2, 3))]
    (tmp_path / "export.csv").write_text("\n".join(["Zeit;Ist [MW];Plan [MW]", *hours]))
    flags = ("--column", "Ist", "--timezone", "Europe/Zurich", "--peak", 3300, "--direct", "--csv")
    run = cli("replay", "multifuel-10", tmp_path / "export.csv", *flags, program="edaemon-sim")
    assert (run.code, [line.split(",")[1][11:13] for line in run.out.splitlines()[1:]]) == (
        0,
        ["22", "23", "00", "01", "02"],
    )
    (tmp_path / "result.csv").write_text(run.out)
    assert cli("check", "multifuel-10", tmp_path / "result.csv").code == 0
