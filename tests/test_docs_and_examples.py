import json
import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

import edaemon
from edaemon.control.rejection import CAUSES
from edaemon.service.monitoring.metrics import Metrics
from edaemon.service.settings.reader import load_settings, setting_names
from edaemon.service.web.gauges import GAUGES
from tests.support.brokers import mosquitto
from tests.support.plant import Plant, daemon_process

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]


def blocks(language):
    return [block for page in PAGES for block in re.findall(rf"```{language}\n(.*?)```", page.read_text(), re.S)]


@pytest.mark.parametrize("line", [line for block in blocks("sh") for line in block.splitlines()])
def test_each_shell_example_succeeds(line):
    env = os.environ | {"PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"}
    done = subprocess.run(line, shell=True, cwd=ROOT, env=env, capture_output=True, text=True)
    assert (done.returncode, bool(done.stdout)) == (0, True), done.stderr


@pytest.mark.parametrize("block", blocks("python"), ids=lambda block: block[:20])
def test_each_python_example_holds_what_it_asserts(block):
    assert "assert" in block
    exec(block, {})


@pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))
def test_links_lead_somewhere(page):
    for path, anchor in re.findall(r"\]\(([^)#:]*)#?([^):]*)\)", page.read_text()):
        if path.endswith(".png"):
            assert (page.parent / path).is_file()
            continue
        headings = re.findall(r"^#+ (.*)", (page.parent / path if path else page).read_text(), re.M)
        assert not anchor or anchor in [
            re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings
        ]


def test_the_index_lists_every_page():
    index = ROOT / "docs/README.md"
    listed = {index.parent / path for path in re.findall(r"\]\((.*?)\)", index.read_text())}
    assert listed == set(PAGES[1:]) - {index}


@pytest.mark.parametrize("page", ["background/architecture.md", "background/contributing.md"])
def test_the_files_that_a_contributor_is_sent_to_exist(page):
    paths = re.findall(r"`(\w+/[a-z_./]*)`", (ROOT / "docs" / page).read_text())
    assert paths
    assert [path for path in paths if not any((top / path).exists() for top in (ROOT, ROOT / "edaemon"))] == []


def test_the_docs_name_every_setting_metric_cause_and_public_name():
    documented = re.findall(r"^\| `([\w.]+)`", (ROOT / "docs/reference/settings.md").read_text(), re.M)
    assert sorted(documented) == sorted(setting_names())
    reference = (ROOT / "docs/reference/daemon.md").read_text() + (ROOT / "docs/reference/monitoring.md").read_text()
    metrics = [family.name for family in Metrics().registry.collect() if family.name.startswith("edaemon_")]
    metrics += [f"edaemon_{name}" for name in GAUGES]
    assert [name for name in (*metrics, *CAUSES) if f"`{name}" not in reference] == []
    assert [name for name in edaemon.__all__ if f"`{name}" not in (ROOT / "docs/reference/python.md").read_text()] == []


@pytest.mark.parametrize(
    "page", ["reference/settings.md", "guides/operations.md", "guides/failover.md", "reference/outputs.md"]
)
def test_each_example_of_settings_is_accepted(page, tmp_path):
    (block,) = re.findall(r"```toml\n(.*?)```", (ROOT / "docs" / page).read_text(), re.S)
    (tmp_path / "settings.toml").write_text(block)
    assert load_settings(tmp_path / "settings.toml", {}).model_dump() != load_settings(None, {}).model_dump()


def test_the_example_settings_name_the_example_fleet():
    settings = load_settings(ROOT / "config/edaemon.toml", {})
    assert edaemon.load_fleet(settings.fleet).name == settings.site == "harbour"


def test_the_example_broker_serves_the_example_fleet(need, tmp_path):
    need("mosquitto")
    config = (ROOT / "config/mosquitto.conf").read_text().replace("1883", "{port}")
    with (
        mosquitto(config=config) as broker,
        Plant(broker) as plant,
        daemon_process(broker, tmp_path, ROOT / "config/fleet.toml"),
    ):
        assert plant.ask(130)["status"] == "ok"


def test_the_example_log_is_read_whole(cli, tmp_path):
    (block,) = re.findall(r"```csv\n(.*?)```", (ROOT / "docs/reference/savings.md").read_text(), re.S)
    (tmp_path / "log.csv").write_text(block)
    run = cli("savings", "island", tmp_path / "log.csv", "--json")
    assert (json.loads(run.out)["hours"], "not used" in run.err) == (pytest.approx(1 / 6), False)
