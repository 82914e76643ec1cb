"""The status page and a replay's report, in a real browser."""

import json
import signal
import time

from tests.support.browser import browser_page
from tests.support.fleets import a_and_b, bundled_data, multiplied
from tests.support.plant import Plant, daemon_process

HOSTILE = "<img src=x onerror=alert(1)>"


def rows(page):
    return page.locator("#units tbody tr")


def test_the_page_shows_a_demand_and_a_trip_as_they_happen_and_when_it_loses_the_daemon(
    need, broker, fleet_file, tmp_path
):
    data = a_and_b({"id": HOSTILE, "cost": {"c1": 10, "fuel": HOSTILE}}, {"p_min": -5}, name=HOSTILE)
    with (
        browser_page(need("chromium"), viewport={"width": 360, "height": 700}) as (page, errors, requests),
        Plant(broker) as plant,
        daemon_process(broker, tmp_path, fleet_file(data)) as daemon,
    ):
        page.goto(daemon.url)
        page.locator("#state", has_text="no demand has been dispatched yet").wait_for()
        plant.send("demand", 83.5)
        page.locator(".tile", has_text="Demand83.5 MW").wait_for()
        rows(page).filter(has_text=f"{HOSTILE}88.5").wait_for()
        plant.send(f"units/{HOSTILE}/state", {"available": False})
        plant.send("demand", HOSTILE.encode())
        rows(page).filter(has_text=HOSTILE).filter(has_text="unavailable").wait_for()
        rows(page).filter(has_text="B83.5").wait_for()
        for shown in ("#events", "#rejected", ".legend", "#fleet"):
            page.locator(shown, has_text=HOSTILE).wait_for()
        plant.send("forecast", {"start": time.time(), "step_minutes": 60, "mw": [50, 160]})
        page.locator("#state", has_text="the plan has a shortfall of 60 MW").wait_for()
        page.emulate_media(color_scheme="dark")
        page.locator(".u-over").hover(position={"x": 180, "y": 50})
        page.locator(".legend li", has_text="demand160").wait_for()
        assert (page.locator("img").count(), page.evaluate("document.documentElement.scrollWidth")) == (0, 360)
        assert (errors, [url for url in requests if not url.startswith(daemon.url)]) == ([], [])

        page.check("#recent")
        plant.send("demand", {"mw": 70, "ts": time.time()})
        page.locator(".tile", has_text="Demand70 MW").wait_for()
        assert errors == []

        daemon.process.send_signal(signal.SIGSTOP)  # the connection stays open, so only the silence tells
        page.locator("#lost").wait_for()
        assert not page.locator("#state").is_visible()
        daemon.process.send_signal(signal.SIGCONT)
        page.locator("#lost").wait_for(state="hidden")
        daemon.process.terminate()
        assert daemon.process.wait(20) == 0
        page.locator("#lost").wait_for()
    assert all(json.loads(line)["level"] != "error" for line in daemon.lines)


def test_a_small_sites_page_has_its_own_units_and_clock_and_draws_its_meters(need, broker, fleet_file, tmp_path):
    a = {"p_max": "75 kW", "cost": {"c1": 250, "fuel": "diesel"}}
    words = {"currency": HOSTILE, "fuel_prices": {"diesel": 1.2}, "fuel_units": {"diesel": "L"}}
    fleet = fleet_file(a_and_b(a, {"p_max": "50 kW", "cost": {"c1": 420}}, **words))
    with (
        browser_page(need("chromium"), timezone_id="America/Denver") as (page, errors, _),
        Plant(broker) as plant,
        daemon_process(broker, tmp_path, fleet, clock="message", timezone="+05:45") as daemon,
    ):
        plant.ask(0.1, ts="2026-01-05T20:00:00Z")
        plant.send("units/A/mw", {"mw": 0.074, "ts": "2026-01-05T20:01:00Z"})
        plant.ask(0.1, ts="2026-01-05T20:01:00Z")
        page.goto(daemon.url)
        page.locator("#metered .u-over").hover(position={"x": 20, "y": 20})
        page.locator("#metered .legend", has_text="measured74setpoint752026-01-06 01:45:00").wait_for()
        text, state = page.inner_text("body"), daemon.state()
        assert (page.locator("#metered h3").all_inner_texts(), page.locator("img").count(), errors) == (["A"], 0, [])
    for shown in (
        "2026-01-06 01:46:00 UTC+05:45",
        "100 kW",
        f"0.42\n{HOSTILE} per kWh",
        f"1.2 {HOSTILE} per L",
        "A\t75\t74",
    ):
        assert shown in text
    assert (state["setpoints"]["demand_mw"], state["time"]) == (0.1, "2026-01-05T20:01:00Z")


def test_more_tabs_than_a_browser_has_connections_for_all_stay_live(need, broker, fleet_file, tmp_path):
    with (
        browser_page(need("chromium")) as (first, errors, _),
        Plant(broker) as plant,
        daemon_process(broker, tmp_path, fleet_file(a_and_b())) as daemon,
    ):
        tabs = [first, *(first.context.new_page() for _ in range(7))]
        for tab in tabs:
            tab.goto(daemon.url)
            tab.locator("#state", has_text="no demand has been dispatched yet").wait_for()
        first.evaluate(
            "new MutationObserver(() => lost.hidden || console.error('lost')).observe(lost, {attributes: true})"
        )
        plant.send("demand", 83.5)
        for tab in tabs:
            tab.locator(".tile", has_text="Demand83.5 MW").wait_for()
        assert errors == []


def test_a_large_fleet_is_paged_and_filtered_with_its_trouble_first(need, broker, fleet_file, tmp_path):
    fleet = fleet_file(multiplied(bundled_data("valve-40"), 25))
    with (
        browser_page(need("chromium")) as (page, errors, _),
        Plant(broker) as plant,
        daemon_process(broker, tmp_path, fleet, mqtt__unit_topics=False, dispatch__effort=0.01) as daemon,
    ):
        plant.send("units/G40-24/state", {"p_max": 300})
        plant.ask(250_000)
        page.goto(daemon.url)
        rows(page).first.filter(has_text="G40-24").filter(has_text="derated to 300").wait_for()
        assert (rows(page).count(), page.locator(".legend canvas").count()) == (25, 9)
        page.click("#forward")
        assert page.inner_text("#shown").startswith("26 to 50 of 1,000")
        page.fill("#filter", "g17-3")
        assert (rows(page).count(), errors) == (1, [])


def test_the_report_stands_alone_and_keeps_text_as_text(need, cli, fleet_file, tmp_path):
    segments = [{"fuel": "</script>", "p_max": 50, "c1": 1}, {"fuel": HOSTILE, "p_min": 50, "c1": 2}]
    data = {"name": HOSTILE, "units": [{"id": f"</script>{HOSTILE}", "p_min": 0, "p_max": 100, "segments": segments}]}
    (tmp_path / "load.csv").write_text("30\n80\n120\n")
    words = ("replay", fleet_file(data), tmp_path / "load.csv", "--direct", "--report", tmp_path / "day.html")
    assert cli(*words, program="edaemon-sim").code == 1
    with browser_page(need("chromium")) as (page, errors, requests):
        page.goto((tmp_path / "day.html").as_uri())
        assert (page.locator(".uplot").count(), page.locator("img").count()) == (5, 0)
        text = page.inner_text("body")
    assert (errors, len(requests)) == ([], 1)
    for shown in (f"Replay of {HOSTILE}", "20 MWh unserved", f"</script>{HOSTILE}\t</script>\t{HOSTILE}", "390.00"):
        assert shown in text
