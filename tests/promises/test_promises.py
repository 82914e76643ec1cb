"""Programs, fleet files and state databases that work with one release work with every later one."""

import contextlib
import json
import sqlite3
from pathlib import Path

import edaemon
from edaemon.control import overview
from edaemon.control.saved_state import load_parts
from edaemon.model.fleet import Area, Curve, Fleet, Losses, Segment, Tie, Unit
from tests.promises.names import FLEET, RELEASED, all_names
from tests.support.driven_site import DrivenSite, a_battery, three_sets
from tests.support.fleets import a_and_b
from tests.support.plant import daemon_process


def test_no_released_name_is_lost(broker, tmp_path):
    assert sorted({*RELEASED.read_text().splitlines()} - all_names(broker, tmp_path)) == []


def test_a_fleet_file_of_format_1_opens_whole():
    cost = Curve(c0=5, c1=4, c2=0.01, c3=1e-5, valve_amplitude=3, valve_frequency=0.08)
    emission = Curve(c0=1, c1=0.2, c2=0.001, c3=1e-6, exp_amplitude=0.5, exp_rate=0.01)
    turbine = (Segment(p_min=10, p_max=100, cost=cost, fuel="gas", emission=emission),)
    on_gas = {"cost": Curve(points=((5, 40), (30, 140))), "emission": Curve(points=((5, 2), (30, 9)))}
    dual = (
        Segment(p_min=5, p_max=30, fuel="gas", **on_gas),
        Segment(p_min=30, p_max=60, fuel="oil", cost=Curve(c1=3.5)),
    )
    spare = (Segment(p_min=-5, p_max=20, cost=Curve(c1=90)),)
    limits = {"p_initial": 50, "ramp_up": 240, "ramp_down": 120, "prohibited_zones": ((52, 58),)}
    assert edaemon.load_fleet(FLEET) == Fleet(
        name="every-key",
        source="made up",
        note="free text",
        fuel_prices={"gas": 2, "oil": 3},
        areas=(Area(id="north", demand_share=0.75), Area(id="south", demand_share=0.25)),
        ties=(Tie(from_area="north", to_area="south", limit=40),),
        losses=Losses(B=((1e-5, 0, 0), (0, 2e-5, 0), (0, 0, 0)), B0=(0, 0.001, 0), B00=0.05),
        units=(
            Unit(id="GT/1", area="north", p_min=10, p_max=100, segments=turbine, **limits),
            Unit(id="Dual", area="south", p_min=5, p_max=60, segments=dual),
            Unit(id="Spare", area="south", p_min=-5, p_max=20, segments=spare, available=False),
        ),
    )


def test_a_daemon_starts_from_a_state_database_of_format_1(broker, fleet_file, tmp_path, cli):
    with contextlib.closing(sqlite3.connect(tmp_path / "state.db")) as connection:
        connection.executescript((Path(__file__).parent / "state-1.sql").read_text())
    fleet = fleet_file(a_and_b({"ramp_up": 120, "cost": {"c1": 10, "fuel": "gas"}}, fuel_prices={"gas": 1}))
    with daemon_process(broker, tmp_path, fleet) as daemon:
        state = json.loads(daemon.get("/api/state")[1])
    assert (state["units"][1]["overrides"], state["fuel_prices"]) == ({"p_max": 60}, {"gas": 2})
    (setpoints,) = json.loads(cli("history", "--state-dir", tmp_path, "--json").out)
    assert (setpoints["epoch"], setpoints["units"]["A"]["mw"], setpoints["units"]["B"]["mw"]) == (1_800_000_000, 22, 60)


def test_a_sites_stored_state_opens_whole():
    saved = json.loads((Path(__file__).parent / "site-state-1.json").read_text())
    controller, now = DrivenSite(three_sets() | {"storage": [a_battery()]}).controller, 1_800_002_000
    assert load_parts(controller, {name: json.dumps(part).encode() for name, part in saved.items()}) == []
    site = overview(controller, now)
    assert [(each["phase"], each["starts"], round(3600 * each["hours"])) for each in site["sets"].values()] == [
        ("running", 0, 2000),
        ("running", 1, 1935),
        ("stopped", 0, 0),
    ]
    assert (round(site["batteries"]["BAT"]["soc"], 4), controller.planning.history.days) == (0.2526, 2 / 96)
