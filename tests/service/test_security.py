"""TLS, logins and access rules, on a real Mosquitto."""

import json
import os
import pwd
import subprocess
from pathlib import Path

import pytest

from edaemon.service.mqtt.address import BrokerAddress
from edaemon_sim.broker import free_port
from tests.support.brokers import mosquitto
from tests.support.etcd import etcd
from tests.support.fleets import a_and_b
from tests.support.plant import Plant, daemon_process

ACL = Path(__file__).parents[2] / "config/mosquitto.acl"
PASSWORD = '["s3cret"]'  # JSON, which must not be parsed on its way from the environment
# As root, Mosquitto would turn into a user that cannot read the test's files.
COMMON = f"user {pwd.getpwuid(os.getuid()).pw_name}\nset_tcp_nodelay true\nlistener {{port}} 127.0.0.1\n"


@pytest.fixture
def certificates(need, tmp_path):
    """An authority, a server and a client that it signed, and a stranger that it did not."""
    for name, signed in (("ca", False), ("stranger", False), ("server", True), ("client", True)):
        command = [need("openssl"), "req", "-x509", "-nodes", "-newkey", "ec", "-pkeyopt", "ec_paramgen_curve:P-256"]
        command += ["-subj", f"/CN={name}", "-keyout", f"{name}.key", "-out", f"{name}.pem", "-addext"]
        if signed:
            command += ["subjectAltName=IP:127.0.0.1", "-addext", "basicConstraints=CA:FALSE"]
            command += ["-CA", "ca.pem", "-CAkey", "ca.key"]
        else:
            command += ["keyUsage=keyCertSign"]
        subprocess.run(command, cwd=tmp_path, check=True, capture_output=True)
    return tmp_path


@pytest.fixture
def guarded(need, tmp_path):
    """The configuration of a broker with logins and the example access rules."""
    need("mosquitto")
    users = ("edaemon", "meter", "operator", "A")
    (tmp_path / "passwords").write_text("".join(f"{user}:{PASSWORD}\n" for user in users))
    subprocess.run([need("mosquitto_passwd"), "-U", tmp_path / "passwords"], check=True, capture_output=True)
    return f"{COMMON}allow_anonymous false\npassword_file {tmp_path / 'passwords'}\nacl_file {ACL}\n"


def why_not_connected(daemon):
    return daemon.wait_until_logged("broker unavailable; retrying")["reason"]


def test_tls_verifies_the_broker_and_presents_a_client_certificate(need, certificates, tmp_path):
    need("mosquitto")
    port, files = free_port(), {"cafile": "ca.pem", "certfile": "server.pem", "keyfile": "server.key"}
    config = f"{COMMON}allow_anonymous true\nlistener {port} 127.0.0.1\nrequire_certificate true\n"
    config += "".join(f"{key} {certificates / name}\n" for key, name in files.items())
    secure, trusting = BrokerAddress("127.0.0.1", port, tls=True), {"mqtt__ca_file": certificates / "ca.pem"}
    known = trusting | {"mqtt__cert_file": certificates / "client.pem", "mqtt__key_file": certificates / "client.key"}
    with mosquitto(config=config) as broker, Plant(broker) as plant:
        with daemon_process(secure, tmp_path, **known):
            assert plant.ask(2700)["status"] == "ok"
        for address, settings, cause in (
            (secure, known | {"mqtt__ca_file": certificates / "stranger.pem"}, "certificate verify failed"),
            (secure._replace(host="localhost"), known, "mismatch"),
            (secure, trusting, "certificate"),
        ):
            with daemon_process(address, tmp_path, ready=False, **settings) as daemon:
                assert cause in why_not_connected(daemon)


def test_a_secure_websocket_verifies_the_broker(need, certificates, tmp_path):
    need("mosquitto")
    port = free_port()
    config = f"{COMMON}allow_anonymous true\nlistener {port} 127.0.0.1\nprotocol websockets\nsocket_domain ipv4\n"
    config += f"certfile {certificates / 'server.pem'}\nkeyfile {certificates / 'server.key'}\n"
    url = f"wss://127.0.0.1:{port}/mqtt"
    with mosquitto(config=config) as broker, Plant(broker) as plant:
        with daemon_process(url, tmp_path, mqtt__ca_file=certificates / "ca.pem"):
            assert plant.ask(2700)["status"] == "ok"
        with daemon_process(url, tmp_path, ready=False) as daemon:
            assert "certificate verify failed" in why_not_connected(daemon)


def test_etcd_is_reached_over_tls_with_a_certificate_that_is_renewed_on_disk(need, certificates, broker, tmp_path):
    need("etcd")
    flags = ["--cert-file", "server.pem", "--key-file", "server.key", "--trusted-ca-file", "ca.pem"]
    flags[1::2] = [certificates / name for name in flags[1::2]]
    files = {"ca_file": "ca.pem", "cert_file": "stranger.pem", "key_file": "stranger.key"}
    settings = {f"failover__{key}": certificates / name for key, name in files.items()}
    with (
        etcd("--client-cert-auth", *flags, scheme="https") as members,
        daemon_process(broker, tmp_path, failover__etcd=json.dumps([members.url]), **settings) as daemon,
    ):
        daemon.wait_until_logged("etcd unavailable; retrying")
        (certificates / "client.pem").replace(certificates / "stranger.pem")
        assert "failover.key_file" in daemon.wait_until_logged("the old certificates stay in use")["reason"]
        assert daemon.logged("leading") == []
        (certificates / "client.key").replace(certificates / "stranger.key")
        assert daemon.wait_until_logged("leading")["epoch"] > 0


@pytest.mark.parametrize("protocol", ["5", "3.1.1"])
def test_a_refused_login_is_named_and_a_mended_password_file_is_read(protocol, guarded, fleet_file, tmp_path):
    secret = tmp_path / "secret"
    secret.write_text("wrong-s3cret\n")
    settings = {"mqtt__username": "edaemon", "mqtt__password_file": secret, "mqtt__protocol": protocol}
    with (
        mosquitto(config=guarded) as broker,
        Plant(broker, "harbour", login=("operator", PASSWORD)) as operator,
        Plant(broker, "harbour", login=("meter", PASSWORD)) as meter,
        Plant(broker, "harbour", login=("A", PASSWORD)) as unit,
        daemon_process(broker, tmp_path, fleet_file(a_and_b()), ready=False, site="harbour", **settings) as daemon,
    ):
        assert why_not_connected(daemon) == "it refused the connection: Not authorized"
        pages = [daemon.get(path)[1] for path in ("/readyz", "/metrics", "/api/state")]
        secret.write_text(f"{PASSWORD}\r\n\r\n")
        daemon.wait_until_logged("ready")
        for sender in (unit, meter, operator):
            sender.send("setpoints", {"forged": True})
        unit.send("units/B/state", {"available": False})
        unit.send("units/A/state", {"p_max": 30})
        meter.send("demand", 50)
        operator.until_outputs(A=30, B=20)
        assert (unit.next("units/A/setpoint")["mw"], unit.drain("units/B/setpoint")) == (30, [])
        operator.next("status", state="ok")
    assert "s3cret" not in "".join(daemon.lines + pages)


def test_a_refused_publish_is_reported_and_no_unit_is_taken_to_have_heard_it(guarded, fleet_file, tmp_path):
    rules = tmp_path / "acl"
    rules.write_text(ACL.read_text().replace("readwrite edaemon/harbour/setpoints", "read edaemon/harbour/setpoints"))
    settings = {"mqtt__username": "edaemon", "mqtt__password": PASSWORD, "site": "harbour"}
    with (
        mosquitto(config=guarded.replace(str(ACL), str(rules))) as broker,
        Plant(broker, "harbour", login=("operator", PASSWORD)) as operator,
        Plant(broker, "harbour", login=("meter", PASSWORD)) as meter,
        daemon_process(broker, tmp_path, fleet_file(a_and_b()), **settings),
    ):
        meter.send("demand", 50)
        status = operator.until_reason("refuses to publish on edaemon/harbour/setpoints: Not authorized")
        assert (status["state"], operator.drain("units/A/setpoint")) == ("degraded", [])


def test_a_refused_subscription_is_named(need, tmp_path):
    need("mosquitto")
    plugin = next(Path("/usr").glob("lib*/**/mosquitto_dynamic_security.so"), None)
    if plugin is None:
        pytest.skip("Mosquitto's dynamic security plugin is not installed")
    access = {"publishClientSend": True, "publishClientReceive": True, "subscribe": False, "unsubscribe": True}
    (tmp_path / "rules.json").write_text(
        json.dumps({"defaultACLAccess": access, "clients": [], "groups": [], "roles": []})
    )
    config = f"{COMMON}allow_anonymous true\nplugin {plugin}\nplugin_opt_config_file {tmp_path / 'rules.json'}\n"
    with mosquitto(config=config) as broker, daemon_process(broker, tmp_path, ready=False) as daemon:
        assert "refused the subscription to edaemon/default/prices, and to 2 more: Not authorized" in why_not_connected(
            daemon
        )
        assert daemon.get("/readyz")[0] == 503


def test_http_is_read_only(broker, tmp_path):
    with daemon_process(broker, tmp_path) as daemon:
        assert daemon.logged("starting")[0]["http"].startswith("http://127.0.0.1:")
        assert {daemon.get(path, data=b"{}")[0] for path in ("/", "/api/state", "/metrics", "/healthz", "/readyz")} == {
            405
        }
