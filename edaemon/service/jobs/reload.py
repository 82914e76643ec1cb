"""Reads the fleet file again on request. A file that cannot be used leaves the old fleet running."""

import asyncio
import time
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NoReturn

import structlog

from edaemon.control import hand_over
from edaemon.files.fleet_reader import load_fleet
from edaemon.model.errors import InputError
from edaemon.model.load import LoadPoint
from edaemon.service.concurrency import in_thread
from edaemon.service.current import RunningController
from edaemon.service.inputs import Receiver
from edaemon.service.jobs.preparation import prepare_controller
from edaemon.service.monitoring import Events
from edaemon.service.settings import Settings, check_mappings
from edaemon.service.store import StateWriter

log = structlog.get_logger()


@dataclass(frozen=True, slots=True)
class Reloading:
    settings: Settings
    day: Sequence[LoadPoint] | None
    current: RunningController
    receiver: Receiver
    writer: StateWriter
    events: Events

    async def when(self, requested: asyncio.Event, faults: dict[str, str]) -> NoReturn:
        while True:
            await requested.wait()
            requested.clear()
            try:
                await self._reload()
            except Exception as error:
                problems = error.problems if isinstance(error, InputError) else (repr(error),)
                log.error("reload failed", reason="\n".join(problems))
                faults["reload"] = f"the fleet was not reloaded, so the old one runs on: {'; '.join(problems[:3])}"
            else:
                faults.pop("reload", None)

    async def _reload(self) -> None:
        source, old = str(self.settings.fleet), self.current.controller
        fleet = await in_thread(lambda: load_fleet(source))
        if changed := fleet != old.filed:
            check_mappings(self.settings, fleet)
            new = await prepare_controller(self.settings, fleet, self.day)
            routes, left_behind = self.receiver.routes_to(new), hand_over(old, new)
            if (unplaced := new.unplaced(time.time())) and not old.unplaced(time.time()):
                raise InputError(
                    f"{source}: the position of {', '.join(unplaced[:10])} is unknown, which would stop all dispatch; "
                    "give a new unit its p_initial, or available = false until it is reported on"
                )
            for reason in left_behind:
                log.warning("left behind", reason=reason)
            self.current.controller, self.receiver.routes = new, routes
            self.writer.save_all(new)
            self.current.wake.set()
        self.events.add(f"reloaded the fleet{', which is unchanged' * (not changed)}")
        log.info("reloaded", fleet=fleet.name, units=len(fleet.units), changed=changed)
