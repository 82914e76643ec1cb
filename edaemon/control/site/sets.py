"""Whether each set is on load, as its breaker or its meter shows, and what it has been told.

A set is a unit with commitment. A command never changes what is believed. A change that nobody asked for is
accepted, and becomes the command.
"""

import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import asdict, dataclass, replace
from typing import Literal, NamedTuple, get_args

from edaemon.control.policy import Policy
from edaemon.control.site.balance import Balance
from edaemon.control.site.set_meter import SetMeter
from edaemon.control.site.time_spans import LONG_AGO
from edaemon.model.fleet import Fleet
from edaemon.model.site import Commitment
from edaemon.model.wire import Json

Command = Literal["run", "unload", "stop"]
Phase = Literal["stopped", "starting", "running", "unloading"]
# Which report of its breaker is in force. A lifted one holds only until the meter speaks.
Breaker = Literal["none", "own", "mapped", "lifted"]

RETRY_S = 3600.0  # for this long, a set that failed or was stopped by someone else is the last choice
_LONGEST_GRACE_S = 120.0


class Order(NamedTuple):
    command: Command
    why: str


@dataclass(slots=True)
class Record:
    """What outlives a restart."""

    is_on_load: bool
    command: Command
    why: str = "the fleet file says so"
    since: float = LONG_AGO  # it has been on load, or not
    commanded_at: float = LONG_AGO
    unasked_at: float = LONG_AGO  # the last change that was not commanded
    failed_at: float = LONG_AGO  # the last start that did not come, unless it has run since
    hours: float = 0.0  # on load, up to `counted_at`
    counted_at: float = LONG_AGO
    starts: int = 0
    was_shown: bool = False  # or else all this is only the fleet file's word
    breaker: Breaker = "none"
    is_unsure: bool = False  # it is not counted on, but is told to run until the others have taken over
    has_mapped_trip: bool = False  # it is unavailable because a mapped input said so

    @classmethod
    def of(cls, saved: Json) -> "Record":
        """Raises ValueError, TypeError or LookupError for anything that `asdict` did not make."""
        record = cls(**{key: type(usual)(saved.get(key, usual)) for key, usual in asdict(cls(False, "stop")).items()})
        is_finite = all(math.isfinite(each) for each in asdict(record).values() if isinstance(each, float))
        if not is_finite or record.command not in get_args(Command) or record.breaker not in get_args(Breaker):
            raise ValueError("not the record of a set")
        return record

    @property
    def phase(self) -> Phase:
        if self.command == "run":
            return "running" if self.is_on_load else "starting"
        return "unloading" if self.is_on_load else "stopped"

    @property
    def has_failed(self) -> bool:
        return self.failed_at > LONG_AGO

    @property
    def is_overdue(self) -> bool:
        return self.phase == "starting" and self.failed_at > self.commanded_at

    def hours_at(self, now: float) -> float:
        is_counting = self.is_on_load and self.counted_at > LONG_AGO
        return self.hours + is_counting * max(now - self.counted_at, 0.0) / 3600


class Sets:
    """`on_change` is told of each set that comes on load or leaves it, and `tell` gets each event in words."""

    def __init__(
        self, fleet: Fleet, policy: Policy, on_change: Callable[[int, float], None], tell: Callable[[str], None]
    ) -> None:
        self._units, self._policy, self._on_change, self._tell = fleet.units, policy, on_change, tell
        self.rules: dict[int, Commitment] = {
            k: unit.commitment for k, unit in enumerate(fleet.units) if unit.commitment
        }
        self.records = {
            index: Record(True, "run") if rules.running and fleet.units[index].available else Record(False, "stop")
            for index, rules in self.rules.items()
        }
        self.changes = 0  # grows with each change to a record
        self.heard: dict[int, float] = {}  # when this run last had news of each
        self._meters = {index: SetMeter(policy.interval_s) for index in self.rules}
        self._before_start: dict[int, Record] = {}  # of sets that only one reading has shown on load
        self._began: float | None = None
        self._latest = LONG_AGO

    def begin(self, now: float) -> None:
        """Call it with every time, before anything else. The fleet file's `since` counts back from the first."""
        self._latest = max(self._latest, now)
        if self._began is None:
            self._began, self.changes = now, self.changes + 1
            for index, record in self.records.items():
                if record.counted_at == LONG_AGO:
                    record.since, record.counted_at = max(now - 3600 * self.rules[index].since_h, LONG_AGO), now

    def note_breaker(self, index: int, is_closed: bool | None, now: float, *, is_mapped: bool) -> None:
        """None is a state that leaves `running` out."""
        record = self.records[index]
        before = record.breaker
        if is_closed is not None:
            record.breaker = "mapped" if is_mapped else "own"
            self._believe(index, is_closed, now)
        elif before == "own" and not is_mapped:
            record.breaker = "lifted"
        self.changes += record.breaker != before

    def note_mapped_trip(self, index: int, is_tripped: bool) -> None:
        self.changes += self.records[index].has_mapped_trip != is_tripped
        self.records[index].has_mapped_trip = is_tripped

    def note_trip(self, index: int, now: float) -> None:
        self.begin(now)
        record, self.changes = self.records[index], self.changes + 1
        record.command, record.commanded_at, record.why = "stop", now, "it was reported unavailable"
        record.is_unsure = False
        record.failed_at, record.was_shown = LONG_AGO, True  # whoever reports it available again has seen to it
        self.heard[index] = now
        self._before_start.pop(index, None)
        if record.is_on_load:
            self._change(index, False, now)

    def note_reading(self, index: int, mw: float, now: float, balance: Callable[[], Balance | None]) -> None:
        record, meter = self.records[index], self._meters[index]
        if record.breaker == "lifted":
            record.breaker, self.changes = "none", self.changes + 1
        is_on_load, is_awaited = record.is_on_load, record.is_on_load == (record.command == "stop")

        def due_mw() -> float:
            return known.due_mw(index, was_cut_off=meter.was_cut_off(now)) if (known := balance()) else math.inf

        has_changed = meter.shows_change(
            self._units[index], mw, now, due_mw, is_on_load=is_on_load, is_awaited=is_awaited
        )
        before = self._before_start.pop(index, None)
        if meter.agrees:
            self._believe(index, is_on_load, now)
        elif record.breaker == "none" and before and meter.doubts:  # the one reading that showed it was a spike
            self.records[index], self.changes = before, self.changes + 1
            meter.settle()
            self._on_change(index, now)
        elif record.breaker == "none" and has_changed:
            if is_awaited and meter.doubts == 1 and not is_on_load:
                self._before_start[index] = replace(record)
            self._believe_meter(index, now, balance())

    def review(self, now: float, balance: Callable[[], Balance | None]) -> None:
        """What follows from time alone: a reading that has stood, a meter that has died, and a start that is late."""
        self.begin(now)
        for index, record in self.records.items():
            meter = self._meters[index]
            if record.breaker == "none" and meter.has_stood(now):
                self._believe_meter(index, now, balance())
            elif record.breaker == "none" and record.phase == "running" and meter.has_died(now):
                known = balance() if self._policy.demand_source == "topic" else None
                if known and known.is_relieved(index):
                    self._believe(index, False, now)
            if record.phase == "starting" and not (record.is_overdue or record.is_unsure) and self._is_late(index, now):
                record.failed_at, self.changes = now, self.changes + 1
                self._tell(f"{self._units[index].id} did not start")

    def order(self, index: int, order: Order, now: float) -> None:
        record = self.records[index]
        if order.command != record.command:
            verb = order.command if record.is_on_load else "start" if order.command == "run" else "stay stopped"
            self._tell(f"{self._units[index].id} is told to {verb}: {order.why}")
            record.command, record.why, record.commanded_at = order.command, order.why, now
            record.is_unsure, self.changes = False, self.changes + 1

    def note_lapse(self, now: float) -> None:
        """No setpoints have been in force. A stop that was under way must prove itself again."""
        for index, record in self.records.items():
            if record.phase == "unloading":
                self.order(index, Order("run", "the setpoints had lapsed"), now)
            elif record.phase == "starting" and not record.is_overdue:
                record.commanded_at = now

    def resume(self, sent: Mapping[int, tuple[bool, bool]], time: float) -> None:
        """From setpoints of another run or instance: whether each was on load, and whether it was told to run."""
        for index, (was_on_load, runs) in sent.items():
            record = self.records[index]
            if not record.was_shown and was_on_load != record.is_on_load:
                self._change(index, was_on_load, time)
            if record.since <= time and runs == (record.command == "stop"):
                record.command, record.commanded_at = "run" if runs else "stop", time
                record.is_unsure = False
                record.why, self.changes = "the last setpoints said so", self.changes + 1

    def set_clock_back(self, now: float) -> None:
        for index, record in self.records.items():
            for name in ("since", "commanded_at", "unasked_at", "failed_at", "counted_at"):
                setattr(record, name, min(getattr(record, name), now))
            self._meters[index] = SetMeter(self._policy.interval_s)
        self._began, self._latest, self.changes = now, now, self.changes + 1

    def is_shown(self, index: int, now: float) -> bool:
        """Whether its breaker or a fresh reading bears out what is believed, and no reading is against it."""
        record, meter = self.records[index], self._meters[index]
        if record.breaker == "none":
            return record.was_shown and meter.agrees and meter.is_fresh(now)
        return not (meter.doubts and meter.is_fresh(now)) and self._silent_s(index, now) < self._policy.interval_s

    def _silent_s(self, index: int, now: float) -> float:
        """Of a set with a breaker. That speaks only on a change, so only a meter shows that its device has died."""
        read_at = self._meters[index].read_at
        return now - max(read_at, self.heard.get(index, LONG_AGO)) - 1e-3 if read_at > LONG_AGO else 0.0

    def has_failed(self, index: int, now: float) -> bool:
        """Whether a command to run is no reason to count on it."""
        record = self.records[index]
        return record.is_overdue or record.is_unsure or now - record.failed_at < RETRY_S

    def faults(self, now: float) -> Iterator[tuple[object, str]]:
        unseen = []
        for index, record in self.records.items():
            name, meter = self._units[index].id, self._meters[index]
            if record.has_failed:
                advice = "check the set, its remote mode and its start_time"
                yield ("failed", name), f"{name} did not start when it was told to; {advice}"
            if record.is_unsure:
                text = (
                    f"the meter of {name} shows no load, but no other reading confirms that, so it is not told to stop"
                )
                yield ("unsure", name), f"{text}; check the set and its meter"
            if meter.read_at - meter.doubt_since >= self._policy.interval_s:
                position = "closed" if record.is_on_load else "open"
                yield (
                    ("disagree", name),
                    f"the breaker of {name} is {position}, but its meter says otherwise; check both",
                )
            allowed_s = self._policy.stale_after_s if record.was_shown else self._policy.interval_s
            silent_s = now - max(meter.agreed_at, record.commanded_at, now if self._began is None else self._began)
            if (
                record.is_on_load
                and (silent_s if record.breaker == "none" else self._silent_s(index, now)) >= allowed_s
            ):
                unseen.append(name)
        if unseen:
            advice = "publish its mw, or running in its state"
            yield (
                "unseen",
                f"nothing shows whether {', '.join(unseen[:10])} is on load, so no stop relies on it; {advice}",
            )

    def saved(self) -> Json:
        return {"time": self._latest, "units": {self._units[k].id: asdict(each) for k, each in self.records.items()}}

    def take_over(self, old: "Sets", indices: Mapping[int, int]) -> None:
        """From before a reload. `indices` leads from each unit's old place to its new one."""
        kept = {before: index for before, index in indices.items() if before in old.records and index in self.records}
        self._meters |= {index: old._meters[before] for before, index in kept.items()}
        self.heard |= {index: old.heard[before] for before, index in kept.items() if before in old.heard}
        for before, index in kept.items():
            self.records[index].breaker = old.records[before].breaker

    def take(self, saved: Json) -> None:
        """A change that has been seen here since the time of `saved` is kept."""
        time = float(saved["time"])
        self._latest = max(self._latest, time)
        for index, own in self.records.items():
            if (entry := saved["units"].get(self._units[index].id)) and (own.since <= time or not own.was_shown):
                record = Record.of(entry)
                if own.is_on_load != record.is_on_load and self.heard.get(index, LONG_AGO) > time:
                    continue
                if own.breaker != "none" or record.breaker != "none":  # one that was heard elsewhere may have moved
                    record.breaker = "lifted" if own.breaker == "none" else own.breaker
                if own.commanded_at > time:
                    record.command, record.commanded_at, record.why = own.command, own.commanded_at, own.why
                if record != own:
                    self.records[index], self.changes = record, self.changes + 1
                    self._on_change(index, time)

    def _is_late(self, index: int, now: float) -> bool:
        """A slow meter gets one more interval to show the set."""
        record, meter, interval_s = self.records[index], self._meters[index], self._policy.interval_s
        due = record.commanded_at + 1.5 * 3600 * self.rules[index].start_time_h + min(interval_s, _LONGEST_GRACE_S)
        is_current = record.breaker != "none" or (meter.read_at >= due and not meter.doubts)
        return now >= due + (0.0 if is_current else interval_s)

    def _believe_meter(self, index: int, now: float, balance: Balance | None) -> None:
        """If the meter may be at fault, `run: false` would turn that into a real stop."""
        record, meter = self.records[index], self._meters[index]
        is_unsure = record.phase == "running" and balance is not None and balance.leaves_doubt(index)
        self._believe(index, not record.is_on_load, now)
        meter.agrees, meter.agreed_at = True, now
        if is_unsure:
            record.command, record.is_unsure, record.why = "run", True, "only its own meter says that it has stopped"

    def _believe(self, index: int, is_on_load: bool, now: float) -> None:
        record, name = self.records[index], self._units[index].id
        was_shown, record.was_shown = record.was_shown, True
        self.heard[index] = now
        self.changes += not was_shown
        if is_on_load == record.is_on_load:
            return
        is_asked = record.command == "run" if is_on_load else record.command != "run"
        self._change(index, is_on_load, now)
        if is_asked:
            record.command = "run" if is_on_load else "stop"
            self._tell(f"{name} {'is on load' if is_on_load else 'has stopped'}")
            return
        record.command, record.commanded_at = "run" if is_on_load else "stop", now
        if was_shown:
            record.unasked_at = now
            record.why = "it was started by hand" if is_on_load else "it tripped or was stopped by hand"
            self._tell(f"{name} {'came on load' if is_on_load else 'left the load'} without being told to")
        else:  # the fleet file was wrong, and that is no reason to keep a stopped set from starting
            record.since, record.why = now if is_on_load else LONG_AGO, "its first reading showed that"
            record.hours, record.starts = 0.0, 0

    def _change(self, index: int, is_on_load: bool, now: float) -> None:
        record, meter = self.records[index], self._meters[index]
        record.hours, record.counted_at = record.hours_at(now), now
        record.is_on_load, record.since, record.starts = is_on_load, now, record.starts + is_on_load
        record.failed_at, record.is_unsure = LONG_AGO if is_on_load else record.failed_at, False
        meter.settle()
        self.changes += 1
        self._on_change(index, now)
