"""Whether this instance leads, and what state it is in."""

import time
from dataclasses import dataclass, field, replace

from edaemon.control import Status
from edaemon.service.current import RunningController
from edaemon.service.failover import Election
from edaemon.service.store import Store


@dataclass(frozen=True, slots=True)
class Health:
    current: RunningController
    store: Store
    election: Election | None
    faults: dict[str, str] = field(default_factory=dict)  # by what each is about
    notes: list[str] = field(default_factory=list)  # what the broker lacks, which is no fault

    def leads(self) -> bool:
        return self.election is None or self.election.holds()

    def status(self) -> Status:
        status = self._without_notes()
        return replace(status, reasons=(*status.reasons, *self.notes)) if self.notes else status

    def _without_notes(self) -> Status:
        controller, faults = self.current.controller, (*self.store.faults, *self.faults.values())
        if self.election is None or self.election.holds():
            return controller.status(time.time(), *faults)
        if self.election.problem:
            return Status("degraded", (self.election.problem, *faults), controller.policy.clock)
        return Status("standby", faults, controller.policy.clock)
