import json
import re
from pathlib import Path

import pytest

import edaemon
from tests.support.guides import ROOT, Command, follow, is_shown, steps
from tests.support.modbus import free_ports

ISLAND = (ROOT / "docs/guides/island.md").read_text()
# 30 MW from a unit at 10 for each MWh costs 300 an hour.
PAGE = """Save this as `fleet.toml`:

```toml
[[units]]
id = "A"
p_min = 0
```

Add the rest to `fleet.toml`:

```toml
p_max = 100
cost = { c1 = 10 }
```

```console
$ edaemon dispatch fleet.toml 120    # exits 1
$ edaemon dispatch fleet.toml 30 --json > result.json
$ python -m json.tool result.json
...
"cost_per_hour": 300.0,
...
```
"""


def replay_costs(printed, *rows):
    (replay,) = [text for line, text in printed.items() if line.startswith("edaemon-sim replay")]
    return [float(re.search(rf"^{row} +([\d,.]+)", replay, re.M)[1].replace(",", "")) for row in rows]


@pytest.fixture
def reader(cli, broker, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return lambda page: follow(page, cli, broker)


@pytest.fixture
def guide(reader, need):
    need("mosquitto_pub")
    return lambda name: reader((ROOT / "docs" / name).read_text())


def test_the_way_to_live_setpoints_works_as_it_is_written(guide):
    printed = guide("start/connect.md")
    assert json.loads(printed["mosquitto_sub -t edaemon/mine/setpoints -C 1"])["status"] == "ok"
    assert " ok " in printed["edaemon history --config edaemon.toml"]


def test_the_examples_of_load_files_print_what_is_shown(reader):
    assert len(reader((ROOT / "docs/reference/load-files.md").read_text())) == 3


def test_the_example_of_data_sheets_prints_what_is_shown(reader):
    reader((ROOT / "docs/reference/importing.md").read_text().partition("## MATPOWER")[0])
    assert [unit.p_max for unit in edaemon.load_fleet("sets.toml").units] == [0.2, 0.2, 0.1]


def test_the_island_guide_works_as_it_is_written(reader, need):
    for program in ("mosquitto_sub", "mbpoll"):
        need(program)
    printed = reader(ISLAND.replace("5020", str(free_ports(4))))
    ours, rule, best = replay_costs(printed, "this replay", "the usual rule", "best in hindsight")
    assert best <= ours < min(rule, 1.02 * best)
    assert "42,680 kWh" in Path("week.html").read_text()


def test_the_readme_s_week_has_the_commands_of_the_island_guide():
    week = re.search(r"## A week of your own site(.*?)\n## ", (ROOT / "README.md").read_text(), re.S)[1]
    ours, guides = ([step.line for step in steps(page) if isinstance(step, Command)] for page in (week, ISLAND))
    assert len(ours) == 3
    assert [line for line in guides if line in ours] == ours


def test_the_grid_guide_works_as_it_is_written(guide):
    ours, best = replay_costs(guide("guides/grid-and-tariff.md"), "this replay", "best in hindsight")
    assert ours == pytest.approx(best, rel=0.01)


def test_the_study_guide_works_as_it_is_written(reader):
    reader((ROOT / "docs/guides/study.md").read_text())
    copied, bundled = edaemon.load_fleet("mine.toml"), edaemon.load_fleet("valve-3")
    assert [unit.segments for unit in copied.units] == [unit.segments for unit in bundled.units]


def test_a_page_is_followed_through_its_files_and_commands(reader):
    assert "20 MW short" in reader(PAGE)["edaemon dispatch fleet.toml 120"]
    assert json.loads(Path("result.json").read_text())["units"]["A"]["mw"] == 30


@pytest.mark.parametrize(
    ("right", "wrong", "complaint"),
    [("300.0", "301.0", "The page shows"), ("# exits 1", "", "exits 1, not 0"), ("Save", "Read", "no fleet.toml")],
)
def test_a_page_with_a_mistake_fails(reader, right, wrong, complaint):
    with pytest.raises(AssertionError, match=complaint):
        reader(PAGE.replace(right, wrong))


@pytest.mark.parametrize(
    ("shown", "holds"),
    [
        ("", True),
        ("A 1.5\nB 20\nC 3", True),
        ("...\nB 20\n...", True),
        ("A ...\n...\nC 3", True),
        ("A 1.5\nC 3", False),
        ("A 1.5\nB 20", False),
        ("...\nB 2\n...", False),
        ("A 105\n...", False),
        ("...\nC 3\n...\nB 20\n...", False),
    ],
)
def test_what_a_page_shows_must_be_printed_in_order_with_each_omission_marked(shown, holds):
    assert is_shown("A   1.5\n\n  B  20\nC 3\n", shown) == holds
