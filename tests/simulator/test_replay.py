import json
import signal
import subprocess
import sys

import psutil
import pytest

import edaemon
from edaemon_sim.broker import free_port
from edaemon_sim.score import score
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
    assert "unserved      10.000 MWh" in out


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
        (("multifuel-3", "ramp-10"), "5560 MW is outside"),
    ],
)
def test_bad_input_is_named_with_exit_2(sim, words, message):
    code, _, err = sim("replay", *(str(word).format(port=free_port()) for word in words))
    assert code == 2
    assert message in err


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM, signal.SIGKILL])
def test_no_process_outlives_an_interrupted_replay(number, tmp_path):
    (tmp_path / "load.csv").write_text("900\n" * 5000)
    command = [
        sys.executable,
        "-c",
        "from edaemon_sim.cli import main; main()",
        "replay",
        "multifuel-3",
        tmp_path / "load.csv",
    ]
    with subprocess.Popen(command, stderr=subprocess.PIPE, stdout=subprocess.DEVNULL, text=True) as process:
        children = wait_for(lambda: len(found := psutil.Process(process.pid).children()) == 2 and found, "both")
        process.send_signal(number)
        assert "Traceback" not in process.communicate(timeout=60)[1]

    def ended(child):
        try:
            return child.status() == psutil.STATUS_ZOMBIE
        except psutil.NoSuchProcess:
            return True

    assert wait_for(lambda: all(map(ended, children)), "the broker and the daemon to end", 30)


def test_the_score_counts_what_the_checker_finds():
    fleet = edaemon.parse_fleet(a_and_b({"ramp_up": 10}))
    periods = [edaemon.dispatch(fleet, mw).to_dict() for mw in (0, 50)]
    result = score(fleet, periods, [None, None], [1.0])
    assert (result["violations"], result["total_cost"]) == (1, 500)
