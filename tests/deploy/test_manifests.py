"""The deployment files, checked with what runs without a container engine or a service manager."""

import re
import subprocess
import sys
from pathlib import Path

import pytest
import yaml

from edaemon.service.settings.reader import load_settings

DEPLOY = Path(__file__).parents[2] / "deploy"
BIN = Path(sys.executable).parent


def run(*command):
    done = subprocess.run(command, capture_output=True, text=True)
    return done.returncode, done.stdout + done.stderr


@pytest.mark.parametrize("name", ["edaemon.service", "edaemon-bridge.service"])
def test_systemd_accepts_the_unit_and_rates_it_as_hardened(name, need, tmp_path):
    analyze, unit = need("systemd-analyze"), tmp_path / name
    text = (DEPLOY / "systemd" / name).read_text()
    unit.write_text(re.sub("(?m)^#(?=[A-Z])", "", text).replace("/opt/edaemon/bin", str(BIN)))
    code, output = run(analyze, "verify", unit)
    assert (code, [line for line in output.splitlines() if "edaemon" in line]) == (0, [])
    code, output = run(analyze, "security", "--offline=true", "--threshold=20", unit)
    assert code == 0, output


def test_the_compose_file_fits_its_schema_and_mounts_files_that_exist():
    path = DEPLOY / "compose/compose.yaml"
    code, output = run(BIN / "check-jsonschema", "--builtin-schema", "compose-spec", path)
    assert code == 0, output
    services = yaml.safe_load(path.read_text())["services"].values()
    mounts = [mount.split(":")[0] for service in services for mount in service.get("volumes", ()) if mount[0] == "."]
    assert (len(mounts), [mount for mount in mounts if not (path.parent / mount).exists()]) == (5, [])
    assert all(port.startswith("127.0.0.1:") for service in services for port in service.get("ports", ()))


@pytest.mark.parametrize(("typo", "valid"), [("replicas", True), ("replica", False)])
def test_the_kubernetes_manifests_fit_their_schemas(typo, valid, tmp_path):
    (tmp_path / "site.yaml").write_text((DEPLOY / "kubernetes/site.yaml").read_text().replace("replicas:", f"{typo}:"))
    code, output = run(BIN / "kubernetes-validate", "--strict", tmp_path / "site.yaml")
    assert (code == 0) == valid, output


def test_a_pods_environment_is_made_of_real_settings(monkeypatch):
    pods = next(yaml.safe_load_all((DEPLOY / "kubernetes/site.yaml").read_text()))["spec"]["template"]["spec"]
    image = re.findall(r"(?m)^ENV (EDAEMON_\w+)=(.*)", (DEPLOY / "Dockerfile").read_text())
    for name, value in (
        *image,
        *((each["name"], each.get("value", "edaemon-0")) for each in pods["containers"][0]["env"]),
    ):
        monkeypatch.setenv(name, value)
    settings = load_settings(None, {"mqtt": {"username": "edaemon"}})
    assert (settings.failover.etcd, settings.instance) == (("http://etcd:2379",), "edaemon-0")
    assert settings.state_folder.is_relative_to(pods["containers"][0]["volumeMounts"][0]["mountPath"])
