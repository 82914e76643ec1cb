"""Runs the Dockerfile's own install, start and health commands in a scratch folder, with no container engine."""

import json
import os
import re
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from edaemon_sim.broker import free_port
from tests.support.brokers import any_broker, wait_for
from tests.support.plant import Plant

CHECKOUT = Path(__file__).parents[2]


def main(root):
    text = re.sub(
        r"/(src|opt/edaemon|var/lib/edaemon|etc/edaemon)", rf"{root}\g<0>", (CHECKOUT / "deploy/Dockerfile").read_text()
    )
    text = re.sub(r" --(owner|group)=\d+", "", text)
    env, commands = os.environ | {"PATH": f"{Path(sys.executable).parent}:{os.environ['PATH']}"}, {}
    env.pop("NUMBA_CACHE_DIR", None)
    for word, rest in re.findall(r"(?m)^([A-Z]+) (.*)", text):
        if word == "COPY" and "--from" not in rest:
            *sources, target = rest.split()
            Path(target).mkdir(parents=True, exist_ok=True)
            for source in (CHECKOUT / name for name in sources):
                shutil.copytree(source, target, dirs_exist_ok=True) if source.is_dir() else shutil.copy(source, target)
        elif word == "RUN":
            subprocess.run(rest, shell=True, env=env, check=True, stdout=subprocess.DEVNULL)
        elif word == "ENV":
            name, value = rest.split("=", 1)
            env[name] = value.replace("$PATH", env["PATH"])
        elif word in ("HEALTHCHECK", "ENTRYPOINT", "CMD"):
            commands[word] = json.loads(rest[rest.index("[") :])
    shutil.copytree(CHECKOUT / "config", f"{root}/etc/edaemon")
    with any_broker() as broker, Plant(broker, "harbour") as plant:
        env |= {
            "EDAEMON_MQTT__URL": str(broker),
            "EDAEMON_HTTP__HOST": "127.0.0.1",
            "EDAEMON_HTTP__PORT": str(free_port()),
        }
        log, start = Path(root, "log"), commands["ENTRYPOINT"] + commands["CMD"]
        with log.open("w") as errors, subprocess.Popen(start, env=env, cwd=root, stderr=errors) as daemon:
            try:
                health = commands["HEALTHCHECK"]
                wait_for(lambda: not subprocess.run(health, env=env, capture_output=True).returncode, "health", 300)
                assert plant.ask(130)["status"] == "ok"
            finally:
                daemon.terminate()
                print(log.read_text(), end="", file=sys.stderr)
    assert daemon.returncode == 0
    assert "compiling" not in log.read_text()
    print("the image's commands install and start a daemon that dispatches, with no wait for the compiler")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(scratch)
