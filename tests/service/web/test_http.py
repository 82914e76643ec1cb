"""The HTTP server's port, and the names that it answers to."""

import socket

import pytest

from edaemon.service.settings import HttpSettings
from edaemon.service.web.hosts import is_allowed
from tests.support.plant import Plant, daemon_process, fetch


def test_dispatch_does_not_wait_for_a_busy_port_which_is_taken_once_it_is_free(broker, tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as other, Plant(broker) as plant:
        port = other.getsockname()[1]
        with daemon_process(broker, tmp_path, http__port=port) as daemon:
            assert plant.ask(2700)["status"] == "ok"
            assert f"cannot listen on 127.0.0.1:{port}" in plant.next("status", state="degraded")["reasons"][0]
            other.close()
            plant.next("status", state="ok")
            assert daemon.get("/readyz") == (200, "ready\n")


def test_a_host_that_can_never_be_listened_on_is_bad_input(broker, tmp_path):
    with daemon_process(broker, tmp_path, ready=False, http__host="a..b") as daemon:
        assert daemon.process.wait(60) == 2
    (line,) = daemon.lines
    assert "cannot listen on a..b:0" in line


def test_a_foreign_host_is_refused_on_every_route(broker, tmp_path):
    with daemon_process(broker, tmp_path) as daemon:
        for path in ("/", "/api/state", "/api/events", "/metrics", "/readyz", "/none"):
            code, text = fetch(daemon.url + path, headers={"Host": "rebound.example:9470"})
            assert (code, "http.allowed_hosts" in text) == (403, True)
        assert fetch(f"{daemon.url}/api/state", headers={"Host": "localhost:8000"})[0] == 200


@pytest.mark.parametrize(
    ("host", "allowed", "listening_on", "is_served"),
    [
        ("[::1]:9470", None, "127.0.0.1", True),
        ("LocalHost.", None, "::1", True),
        (None, None, "127.0.0.1", True),
        ("", None, "127.0.0.1", False),
        ("localhost.evil.example", None, "127.0.0.1", False),
        ("127.0.0.1.evil.example", None, "127.0.0.1", False),
        ("localhost:1@evil.example", None, "127.0.0.1", False),
        ("plant.example", None, "0.0.0.0", True),
        ("Plant.example:443", ("plant.example",), "127.0.0.1", True),
        ("[fd00::1]", ("fd00::1",), "::", True),
        ("127.0.0.1:9470", ("plant.example",), "0.0.0.0", True),
        ("other.example", ("plant.example",), "0.0.0.0", False),
        ("other.example", ("*",), "127.0.0.1", True),
    ],
)
def test_which_hosts_are_served(host, allowed, listening_on, is_served):
    assert is_allowed(host, HttpSettings(allowed_hosts=allowed), [listening_on]) == is_served
