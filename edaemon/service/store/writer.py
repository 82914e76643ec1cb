"""Keeps the store in step with the controller, and brings a new controller up to where the last one was."""

from collections import deque

import structlog

from edaemon.control import PARTS, Controller, SentSetpoints
from edaemon.model.wire import encode
from edaemon.service.store.last_run import RECENT
from edaemon.service.store.store import Store

_CONFIRMED = "confirmed"

log = structlog.get_logger()


class StateWriter:
    def __init__(self, store: Store) -> None:
        self._store = store
        self._versions: dict[str, object] = {}
        self._confirmed: tuple[int, int] | None = None  # the last setpoints that the broker is known to have taken
        self._recent: deque[SentSetpoints] = deque(maxlen=RECENT)

    def restore(self, controller: Controller) -> None:
        """If the store could not be read at the start, this later adds the conditions that have not been replaced."""
        if (last_run := self._store.take_last_run()) is None:
            return
        parts, setpoints = last_run.parts, last_run.setpoints
        if self._versions:
            parts, setpoints = {"conditions": parts.get("conditions", b"")}, []
        unreadable = []
        for name, part in PARTS.items():
            try:
                for reason in part.load(controller, parts[name]) if parts.get(name) else ():
                    log.warning("left behind", reason=reason)
            except (ValueError, TypeError, LookupError, AttributeError):
                unreadable.append(name)
        self._recent.extend(reversed(setpoints))
        if setpoints:
            controller.supersede(max(sent.epoch for sent in setpoints))
            controller.resume(setpoints[0])
            if parts.get(_CONFIRMED) == encode(setpoints[0].rank):
                self._confirmed = setpoints[0].rank
        if unreadable:
            self._store.set_aside(f"its {' and '.join(unreadable)} cannot be read")
        self.save_all(controller)

    def save(self, controller: Controller, *names: str) -> None:
        """Write those of the named parts that have changed; by default, of all."""
        for name in names or PARTS:
            if self._versions.get(name, self) != (version := PARTS[name].version(controller)):
                self._versions[name] = version
                self._store.put(name, PARTS[name].save(controller))
        if not names and self._confirmed and self._versions.get(_CONFIRMED) != self._confirmed:
            self._versions[_CONFIRMED] = self._confirmed
            self._store.put(_CONFIRMED, encode(self._confirmed))
        self._store.flush()

    def save_all(self, controller: Controller) -> None:
        self._versions.clear()
        self.save(controller)

    def record(self, sent: SentSetpoints, body: bytes, controller: Controller) -> None:
        """Before the setpoints are published, so that the store has every setpoint and command that was seen."""
        self._recent.append(sent)
        self._store.add(sent, body)
        self.save(controller, "sets")

    def confirm(self, sent: SentSetpoints) -> None:
        self._confirmed = sent.rank

    def last_published(self, held: SentSetpoints, retained: SentSetpoints) -> SentSetpoints | None:
        """If the setpoints in hand never reached the broker, the ones that did."""
        if retained.rank >= held.rank or held.rank == self._confirmed:
            return None
        return next((each for each in self._recent if each.rank == retained.rank), None)
