"""A day of a bundled fleet through a real daemon, with nothing to set up."""

import asyncio
import contextlib
import sys
from dataclasses import replace
from datetime import UTC

import edaemon
from edaemon.cli.common import note
from edaemon.cli.progress import progress_bar
from edaemon.files import bundled
from edaemon.files.load.options import LoadOptions
from edaemon.files.load_reader import inspect_for
from edaemon.model.wire import Json
from edaemon.service.mqtt import BrokerAddress
from edaemon_sim.curves import load_and_series
from edaemon_sim.latency import timing_facts
from edaemon_sim.replay import Replay
from edaemon_sim.series import part
from edaemon_sim.summary import print_summary
from edaemon_sim.wording import Wording
from edaemon_sim.yardsticks import judged

_WATCHABLE_S = 3.0  # for an hour
_ISLAND_STEP_MINUTES = 15.0


async def run_demo(broker: BrokerAddress, http_port: int, *, is_island: bool, keep: bool) -> Json:
    """With `keep`, it goes on day after day until it is cancelled."""
    name = "island" if is_island else "ramp-valve-10"
    source = str(bundled.path(name, ".toml"))
    days = _days(source, str(bundled.path(name, ".csv")), is_island=is_island)
    note(f"replaying {len(days[0].load)} periods through {name}, over {broker}")
    async with days[0].connected(broker, None, source, note, http_port, own_site="demo") as link:
        with progress_bar("replaying") as advance:
            run = await days[0].drive(link, lambda done: advance(done, ""))
        result = (await asyncio.to_thread(judged, days[0], run, note)).result
        print_summary(
            result, Wording(days[0].fleet, days[0].load[0].start, UTC), timing_facts(days[0].answers, days[0].plans)
        )
        sys.stdout.flush()
        if keep:
            note(
                f"the plant runs on, an hour every {_WATCHABLE_S:g} s, at http://127.0.0.1:{http_port}; Ctrl-C stops it"
            )
            with contextlib.suppress(asyncio.CancelledError):  # the way to stop, and so no failure
                while True:
                    days = [*days[1:], days[0]]
                    await replace(days[0], pace_s=_WATCHABLE_S * days[0].load[0].minutes / 60).drive(link)
            if task := asyncio.current_task():
                task.uncancel()
    return result


def _days(fleet_source: str, load_source: str, *, is_island: bool) -> list[Replay]:
    fleet = edaemon.load_fleet(fleet_source)
    reading, step = inspect_for(fleet, load_source, None, LoadOptions()), _ISLAND_STEP_MINUTES if is_island else None
    points, extras = load_and_series(fleet, reading, step, note, has_forecast=not is_island, is_real=False)
    count = round(1440 / points[0].minutes)
    days = (slice(first, first + count) for first in range(0, len(points), count))
    return [Replay(fleet, points[day], has_forecast=not is_island, extras=part(extras, day)) for day in days]
