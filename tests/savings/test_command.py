"""`edaemon savings`, as a user calls it."""

import json

import pytest

from tests.support.browser import browser_page
from tests.support.fleets import a_and_b

HOSTILE = "</script><img src=x onerror=alert(1)>"


@pytest.fixture
def log(tmp_path):
    times = (f"2026-06-0{1 + hour // 24} {hour % 24:02}:00" for hour in range(48))
    (tmp_path / "log.csv").write_text("time,A,B\n" + "".join(f"{time},30,50\n" for time in times))
    return tmp_path / "log.csv"


def test_days_are_those_of_the_zone_and_a_part_can_be_taken(cli, fleet_file, log):
    words = ("savings", fleet_file(a_and_b()), log, "--json", "--timezone", "Pacific/Auckland")
    result = json.loads(cli(*words, "--until", "2026-06-01T18:00Z").out)
    assert [(each["day"], each["hours"]) for each in result["days"]] == [("2026-06-01", 24), ("2026-06-02", 6)]


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (["FLEET"], "give FLEET and LOG"),
        (["FLEET", "LOG", "--config", "x.toml"], "give FLEET and LOG"),
        (["--config", "x.toml", "--unit", "kW"], "do not go with --config"),
        (["FLEET", "LOG", "--since", "2027-01-01"], "it runs from 2026-06-01"),
        (["FLEET", "LOG", "--report", "LOG"], "must end in .html"),
    ],
)
def test_a_wrong_call_is_explained(words, cause, cli, fleet_file, log):
    run = cli("savings", *({"FLEET": fleet_file(a_and_b()), "LOG": log}.get(word, word) for word in words))
    assert (run.code, cause in run.err) == (2, True), run.err


def test_the_report_stands_alone_and_keeps_text_as_text(need, cli, fleet_file, log, tmp_path):
    fleet = fleet_file(a_and_b({"id": HOSTILE, "cost": {"c1": 10, "fuel": HOSTILE}}, name=HOSTILE, currency="<b>"))
    log.write_text(log.read_text().replace("A", HOSTILE))
    run = cli("savings", fleet, log, "--report", tmp_path / "saved.html")
    assert (run.code, "advising" in run.err) == (0, True), run.err
    with browser_page(need("chromium")) as (page, errors, requests):
        page.goto((tmp_path / "saved.html").as_uri())
        assert (page.locator(".uplot").count(), page.locator("img").count()) == (2, 0)
        text = page.inner_text("body")
    assert (errors, len(requests)) == ([], 1)
    for shown in (
        "would have cost 96,000.00 <b> less (71.43%)",
        f"{HOSTILE}\t14,400.00\t38,400.00",
        "2026-06-02\t24.0",
    ):
        assert shown in text
