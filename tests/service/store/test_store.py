import contextlib
import json
import sqlite3
import time
from pathlib import Path

import pytest

import edaemon
from edaemon.model.wire import encode
from edaemon.service.settings.reader import load_settings
from edaemon.service.store import database
from edaemon.service.store.history import Selection, read_history
from edaemon.service.store.store import Store
from edaemon.service.store.writer import StateWriter
from tests.support.control import NOW, controller_for, outputs, send, tell
from tests.support.fleets import a_and_b

FLEET = a_and_b({"ramp_up": 120, "p_initial": 10, "cost": {"c1": 10, "fuel": "gas"}}, fuel_prices={"gas": 1})


@contextlib.contextmanager
def kept(folder, now=NOW, **settings):
    with contextlib.closing(Store(load_settings(None, {"state_dir": folder, **settings}))) as store:
        controller, writer = controller_for(FLEET, now=now), StateWriter(store)
        writer.restore(controller)
        yield controller, writer, store
        writer.save(controller)


def publish(controller, writer, mw, now=NOW):
    setpoints = send(controller, mw, now)
    writer.record(controller.sent, encode(setpoints.to_dict()), controller)
    return setpoints


def seqs(folder):
    return [entry.setpoints["seq"] for entry in read_history(folder / "state.db", Selection())]


@pytest.mark.parametrize("version", range(1, database.VERSION + 1))
def test_a_database_of_each_released_format_opens_whole(version, tmp_path):
    with contextlib.closing(sqlite3.connect(tmp_path / "state.db")) as connection:
        connection.executescript((Path(__file__).parents[2] / f"promises/state-{version}.sql").read_text())
    with kept(tmp_path) as (controller, _, store):
        assert (store.faults, seqs(tmp_path), controller.epoch) == ([], [1], NOW + 1)
        assert (len(controller.planning.plan.ends), len(controller.planning.expected_demand.forecast.needs)) == (1, 1)
        setpoints = send(controller, 100, NOW + 300)
    assert (outputs(setpoints), setpoints.dispatch.cost_per_hour) == ({"A": 32, "B": 60}, pytest.approx(640 + 3000))


def test_a_database_from_a_later_release_is_refused_and_left_alone(tmp_path):
    with kept(tmp_path), contextlib.closing(sqlite3.connect(tmp_path / "state.db")) as connection:
        connection.execute(f"PRAGMA user_version = {database.VERSION + 1}")
    before = (tmp_path / "state.db").read_bytes()
    with pytest.raises(edaemon.InputError, match="from a later edaemon"), kept(tmp_path):
        pass
    assert (tmp_path / "state.db").read_bytes() == before


@pytest.mark.parametrize(
    "damage",
    [
        "UPDATE setpoints SET body = '{'",
        "UPDATE setpoints SET origins = x'00'",
        """UPDATE state SET body = '{"B": 1}' WHERE part = 'sightings'""",
        "DROP TABLE setpoints",
    ],
)
def test_what_is_readable_in_a_damaged_database_moves_to_the_new_one(damage, tmp_path):
    with kept(tmp_path) as (controller, writer, _):
        tell(controller, "units/B/state", {"available": False})
        publish(controller, writer, 10)
    with contextlib.closing(sqlite3.connect(tmp_path / "state.db")) as connection:
        connection.executescript(damage)
    for _ in range(2):
        with kept(tmp_path) as (controller, _, store):
            assert ("was damaged" in store.faults[0], outputs(send(controller, 90))["B"]) == (True, 0)
    assert len([path for path in tmp_path.glob("*damaged*") if not path.name.endswith(("wal", "shm"))]) == 1


async def test_a_state_folder_that_cannot_be_made_is_a_fault_and_no_more(tmp_path):
    (tmp_path / "file").touch()
    with kept(tmp_path / "file" / "state") as (controller, writer, store):
        publish(controller, writer, 10)
        assert "cannot be written (Not a directory)" in store.faults[0]
        (tmp_path / "file").unlink()
        await store.maintain()
        assert (store.faults, seqs(tmp_path / "file" / "state")) == ([], [1])


async def test_a_database_that_is_deleted_is_written_anew(tmp_path):
    with kept(tmp_path) as (controller, _, store):
        tell(controller, "units/B/state", {"available": False})
        for path in tmp_path.glob("state.db*"):
            path.unlink()
        for _ in range(2):
            await store.maintain()
    with kept(tmp_path) as (controller, _, _):
        assert outputs(send(controller, 90))["B"] == 0


@pytest.mark.parametrize("other", [{"site": "other"}, {"clock": "message"}])
def test_another_sites_or_a_replays_state_is_not_taken_for_ours(other, tmp_path):
    with kept(tmp_path, **other) as (controller, writer, _):
        tell(controller, "units/B/state", {"available": False})
        publish(controller, writer, 90)
    with kept(tmp_path) as (controller, _, _):
        assert outputs(send(controller, 90, NOW + 300)) == {"A": 20, "B": 70}


def test_setpoints_that_were_stored_but_never_published_are_taken_back(tmp_path):
    with kept(tmp_path) as (controller, writer, _):
        publish(controller, writer, 15)
        writer.confirm(heard := controller.sent)
        publish(controller, writer, 100)
    with kept(tmp_path) as (controller, writer, _):
        assert writer.last_published(controller.sent, heard).targets.tolist() == [15, 0]
        writer.confirm(controller.sent)
    with kept(tmp_path) as (controller, writer, _):
        assert writer.last_published(controller.sent, heard) is None


async def test_old_setpoints_go_and_the_newest_stay(tmp_path, monkeypatch):
    with kept(tmp_path, store={"keep_days": 1}) as (controller, writer, store):
        started = time.time()
        for days, first_kept in ((0, 1), (0.9, 1), (1.1, 31)):
            monkeypatch.setattr(time, "time", lambda days=days: started + days * 86_400)
            for mw in range(30):
                publish(controller, writer, mw)
            await store.maintain()
            assert seqs(tmp_path)[0] == first_kept
        monkeypatch.setattr(time, "time", lambda: started + 9e6)
        await store.maintain()
        assert seqs(tmp_path) == list(range(75, 91))


async def test_the_file_stops_growing_at_its_limit(tmp_path):
    with kept(tmp_path, store={"max_mb": 1}) as (controller, writer, store):
        body = send(controller, 10).to_dict() | {"reason": "x" * 2000}
        for seq in range(2000):
            writer.record(controller.sent, json.dumps(body | {"seq": seq}).encode(), controller)
            if seq % 50 == 0:
                await store.maintain()
    assert (seqs(tmp_path)[-1], (tmp_path / "state.db").stat().st_size < 1.5e6) == (1999, True)


def stored_trip(folder, setpoints=1):
    with kept(folder) as (controller, writer, _):
        tell(controller, "units/B/state", {"available": False})
        writer.save(controller)
        for _ in range(setpoints):
            publish(controller, writer, 10)


def test_damage_in_the_history_costs_no_trip(tmp_path):
    stored_trip(tmp_path, 200)
    with (tmp_path / "state.db").open("r+b") as file:
        file.seek(4096 * 10)
        file.write(b"\xff" * 4096)
    with kept(tmp_path) as (controller, _, store):
        assert ("was damaged" in store.faults[0], outputs(send(controller, 90))["B"]) == (True, 0)


async def test_a_file_that_can_be_read_only_later_is_not_overwritten_and_its_trips_then_apply(tmp_path):
    stored_trip(tmp_path / "away")
    (tmp_path / "state.db").mkdir()
    with kept(tmp_path) as (controller, writer, store):
        tell(controller, "prices", {"gas": 2})
        writer.save(controller)
        assert "cannot be read" in store.faults[0]
        (tmp_path / "state.db").rmdir()
        (tmp_path / "away/state.db").rename(tmp_path / "state.db")
        for _ in range(2):
            await store.maintain()
            writer.restore(controller)
        assert store.faults == []
    with kept(tmp_path) as (controller, _, _):
        assert send(controller, 90).dispatch.cost_per_hour == pytest.approx(20 * 20)
