import json
import re
from pathlib import Path

import pytest

import edaemon
from tests.support.guides import ROOT, follow, is_shown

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


def test_the_grid_guide_works_as_it_is_written(guide):
    printed = guide("guides/grid-and-tariff.md")
    (replay,) = [text for line, text in printed.items() if line.startswith("edaemon-sim replay")]
    ours, best = (
        float(re.search(rf"^{row} +([\d,.]+)", replay, re.M)[1].replace(",", ""))
        for row in ("this replay", "best in hindsight")
    )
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
