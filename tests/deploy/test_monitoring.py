"""The alert rules and the dashboard, on a real Prometheus that scrapes the compose stack's own commands."""

import json
import re
import subprocess
import urllib.parse
from pathlib import Path

import yaml

from edaemon_sim.broker import free_port
from tests.support.brokers import listens, wait_for
from tests.support.plant import Plant, daemon_process, fetch

DEPLOY = Path(__file__).parents[2] / "deploy"
RULES = yaml.safe_load((DEPLOY / "prometheus/alerts.yml").read_text())["groups"][0]["rules"]
DASHBOARD = json.loads((DEPLOY / "grafana/edaemon.json").read_text())


def test_each_alert_fires_when_it_should_and_not_before(need):
    cases = DEPLOY / "prometheus/alerts.test.yml"
    done = subprocess.run([need("promtool"), "test", "rules", cases], capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    checks = [check for case in yaml.safe_load(cases.read_text())["tests"] for check in case["alert_rule_test"]]
    assert {check["alertname"] for check in checks if "exp_alerts" in check} == {rule["alert"] for rule in RULES}


def test_every_query_runs_on_a_replays_metrics_and_names_only_those_that_exist(need, broker, cli, tmp_path):
    need("mosquitto")
    services = yaml.safe_load((DEPLOY / "compose/compose.yaml").read_text())["services"]
    settings = {
        name.removeprefix("EDAEMON_").lower(): value for name, value in services["edaemon"]["environment"].items()
    }
    settings |= {"mqtt__url": broker, "schedule__time_limit_s": 0.05}
    replay = [str(broker) if word.startswith("mqtt:") else word for word in services["simulator"]["command"]]
    port, config = free_port(), tmp_path / "prometheus.yml"

    def api(path, **query):
        status, text = fetch(f"http://127.0.0.1:{port}/api/v1/{path}?{urllib.parse.urlencode(query)}")
        assert status in (200, 503), text
        return json.loads(text)["data"] if status == 200 else None

    with (
        daemon_process(broker, tmp_path, **settings) as daemon,
        daemon_process(
            broker, tmp_path / "island", "island", site="island", clock="message", dispatch__interval_s=3600
        ) as island,
    ):
        text = (DEPLOY / "prometheus/prometheus.yml").read_text().replace("5s", "200ms")
        text = text.replace("edaemon:9470", '", "'.join(each.url.removeprefix("http://") for each in (daemon, island)))
        config.write_text(text.replace("alerts.yml", json.dumps(str(DEPLOY / "prometheus/alerts.yml"))))
        flags = [
            f"--config.file={config}",
            f"--web.listen-address=127.0.0.1:{port}",
            f"--storage.tsdb.path={tmp_path}/db",
        ]
        with subprocess.Popen([need("prometheus"), *flags], stderr=subprocess.DEVNULL) as prometheus:
            try:
                wait_for(
                    lambda: listens(port) and (api("query", query="edaemon_leader") or {}).get("result"), "a scrape"
                )
                run = cli(*replay, "--pace", 0.01, "--scenario", "derate", "--json", program="edaemon-sim")
                assert json.loads(run.out)["violations"] == 0
                with Plant(broker, "island") as plant:
                    plant.send("forecast", {"start": 0, "step_minutes": 60, "mw": [0.4, 2, 2, 0.2, 0.2]})
                    plant.ask(0.4, ts=0)
                wait_for(lambda: len(api("query", query="edaemon_hourly_cost")["result"]) == 2, "both to be scraped")
                queries = [target["expr"] for panel in DASHBOARD["panels"] for target in panel["targets"]]
                for query in queries:
                    filled = query.replace("$site", "demo").replace("$__rate_interval", "5m")
                    assert api("query", query=filled)["result"], query
                for rule in RULES:
                    assert api("query", query=rule["expr"])["resultType"] == "vector"
                assert [rule["health"] for rule in api("rules")["groups"][0]["rules"]] == ["ok"] * len(RULES)
                written = " ".join([*queries, *(rule["expr"] for rule in RULES), str(DASHBOARD["templating"])])
                assert set(re.findall(r"edaemon_\w+", written)) <= set(api("label/__name__/values"))
            finally:
                prometheus.kill()
