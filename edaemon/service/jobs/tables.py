"""Gives the controller a table for the fleet as it stands. Until one is ready, each demand is solved."""

import asyncio
from pathlib import Path
from typing import NoReturn

import structlog

from edaemon.control import Steering
from edaemon.model.errors import NoTableError
from edaemon.service.concurrency import in_thread
from edaemon.service.current import RunningController
from edaemon.solve import look_up, rows_for

_CHECK_S = 2.5

log = structlog.get_logger()


def provide_table(steering: Steering, folder: Path | None) -> None:
    """Raises NoTableError."""
    dispatcher, steering.needs_table = steering.dispatcher, False
    if dispatcher.formulas.goal == "emission":
        raise NoTableError("a table minimises one objective, but least emission is settled by cost among clean units")
    rows = rows_for(dispatcher, folder)
    look_up(dispatcher, rows, 0.0, None, 60.0)  # so that no demand waits for this to be compiled
    steering.rows = rows


class Tables:
    def __init__(self, current: RunningController, folder: Path) -> None:
        self._current, self._folder = current, folder
        self._refusal: str | None = None

    async def keep_building(self) -> NoReturn:
        """Only for a fleet that has stood still for a moment: some plants report a price every second."""
        while True:
            fleet = self._current.controller.conditions.unnarrowed_fleet
            await asyncio.sleep(_CHECK_S)
            if fleet is self._current.controller.conditions.unnarrowed_fleet:
                await self.build_if_due()

    async def build_if_due(self) -> None:
        controller = self._current.controller
        try:
            if not (steering := controller.steering).needs_table:
                return
            folder = self._folder if steering.dispatcher.fleet is controller.fleet else None
            await in_thread(lambda: provide_table(steering, folder))
        except Exception as error:  # the daemon never depends on a table
            if (reason := str(error) if isinstance(error, NoTableError) else repr(error)) != self._refusal:
                log.info("no table", reason=reason)
            self._refusal = reason
        else:
            self._refusal = None
            log.info("table ready", rows=len(steering.rows.curve) if steering.rows else 0)
