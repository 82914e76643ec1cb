"""The savings that a plant's log shows.

A long log is cut into stretches of whole days, which are advised side by side. Each is begun some days early, so
that its advice has learned the site and stands where the stretch before it ends.
"""

import itertools
import math
import multiprocessing
import os
import signal
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from datetime import datetime, tzinfo
from typing import Any

import numpy as np

from edaemon.files.log.columns import Signal
from edaemon.files.log.values import Floats
from edaemon.files.log_reader import PlantLog
from edaemon.model.errors import InputError
from edaemon.model.fleet import Fleet
from edaemon.model.times import iso
from edaemon.model.wire import Json
from edaemon.savings.ledger import Ledger
from edaemon.savings.period import Exclusion, Period
from edaemon.savings.player import Pace, Player
from edaemon.savings.wording import duration

_DAY_S = 86_400.0
_STRETCH_DAYS, _LEAD_DAYS = 92, 7
# A year of a site is then planned every six hours, and its sets are looked at every half hour.
_MOST_PLANS, _MOST_LOOKS, _LONGEST_PLAN_H, _LONGEST_LOOK_H = 1464, 17_568, 6, 0.5

_rows_done: Any = None  # in a worker: the count that it shares with the others


@dataclass(frozen=True, slots=True)
class _Stretch:
    fleet: Fleet
    log: PlantLog
    pace: Pace
    zone: tzinfo
    rows: range
    first_counted: int

    def run(self, note_row: Callable[[], None]) -> Ledger:
        player, ledger = (
            Player(_charged_as_at(self.fleet, self.log, self.rows[0]), self.log, self.pace),
            Ledger(self.fleet, self.zone),
        )
        for row in self.rows:
            for start, hours, advice in player.steps(row):
                if not isinstance(advice, Exclusion):
                    period = Period(start, hours, advice, advice["actual"], advice["prices"])
                    ledger.add(period) if row >= self.first_counted else ledger.lead_in(period)
                elif row >= self.first_counted:
                    ledger.leave_out(start, hours, advice)
            note_row()
        return ledger


def log_savings(
    fleet: Fleet, log: PlantLog, zone: tzinfo, since: float, until: float, show: Callable[[float], None]
) -> Json:
    """Raises InputError."""
    if len(fleet.areas) > 1 and fleet.areas[0].demand_share is None:
        raise InputError(f"a log gives only the total demand, so each area of {fleet.name} needs a demand_share")
    rows = range(*np.searchsorted(log.starts, [since, until]).tolist())
    if not rows:
        span = f"{iso(float(log.starts[0]))} to {iso(float(log.starts[-1]))}"
        raise InputError(f"{log.name}: has no period between --since and --until; it runs from {span}")
    pace = _pace(log.lengths_s[rows])
    stretches = [
        _Stretch(fleet, log, pace, zone, range(_lead_row(log, rows, first), end), first)
        for first, end in itertools.pairwise([*_first_rows(log, rows, zone), rows.stop])
    ]
    ledger, *later = _run(stretches, show)
    for each in later:
        ledger.extend(each)
    return ledger.result(log.name) | {"dated": log.is_dated, "notes": _notes(fleet, log, rows[0], pace)}


def _pace(lengths_s: Floats) -> Pace:
    """Up to two months of 5-minute steps are advised just as a daemon would. Beyond that, the work is bounded."""
    interval_s, span_s = float(np.median(lengths_s)), float(lengths_s.sum())
    plan_h = min(math.ceil(span_s / _MOST_PLANS / 3600), _LONGEST_PLAN_H)
    look_s = min(60 * math.ceil(span_s / _MOST_LOOKS / 60), 3600 * _LONGEST_LOOK_H)
    return Pace(interval_s, 3600.0 * plan_h * (plan_h > 1), look_s * (look_s > max(interval_s, 60)))


def _first_rows(log: PlantLog, rows: range, zone: tzinfo) -> list[int]:
    """Of stretches that are about equally long. Each begins a day."""
    first_s, last_s = float(log.starts[rows[0]]), float(log.starts[rows[-1]])
    count = math.ceil((last_s - first_s) / _DAY_S / _STRETCH_DAYS)
    times = (datetime.fromtimestamp(first_s + (last_s - first_s) * k / count, zone) for k in range(1, count))
    midnights = [time.replace(hour=0, minute=0, second=0, microsecond=0).timestamp() for time in times]
    return sorted({rows[0], *np.searchsorted(log.starts, midnights).tolist()})


def _lead_row(log: PlantLog, rows: range, first: int) -> int:
    return max(int(np.searchsorted(log.starts, log.starts[first] - _LEAD_DAYS * _DAY_S)), rows[0])


def _run(stretches: Sequence[_Stretch], show: Callable[[float], None]) -> list[Ledger]:
    total = sum(len(each.rows) for each in stretches)
    if len(stretches) == 1:
        counted = itertools.count(1)
        return [stretches[0].run(lambda: show(next(counted) / total))]
    context = multiprocessing.get_context("spawn")
    done = context.Value("q", 0)
    with context.Pool(min(len(stretches), os.cpu_count() or 1), _begin_worker, [done]) as pool:
        workers, ledgers = multiprocessing.active_children(), pool.map_async(_work, stretches, chunksize=1)
        while not ledgers.ready():
            if not all(each.is_alive() for each in workers):  # the pool would wait for its stretch for ever
                raise InputError("a worker was killed, perhaps for lack of memory; --since and --until take a part")
            show(min(done.value / total, 0.999))
            ledgers.wait(0.5)
        show(1.0)
        return ledgers.get()


def _begin_worker(done: Any) -> None:
    """Ctrl-C is left to the parent, which ends its workers."""
    global _rows_done
    _rows_done = done
    signal.signal(signal.SIGINT, signal.SIG_IGN)


def _work(stretch: _Stretch) -> Ledger:
    def note_row() -> None:
        with _rows_done.get_lock():
            _rows_done.value += 1

    return stretch.run(note_row)


def _first_soc(log: PlantLog, name: str, row: int) -> float | None:
    socs = log.signals.get(Signal(name, "soc"))
    early = [] if socs is None else socs[row : np.searchsorted(log.starts, log.starts[row] + 3600, "right")].tolist()
    return next((soc for soc in early if not math.isnan(soc)), None)


def _charged_as_at(fleet: Fleet, log: PlantLog, row: int) -> Fleet:
    """Each battery has the log's charge, or else the fleet file's, or else is half full."""
    storage = []
    for battery in fleet.storage:
        socs = _first_soc(log, battery.id, row), battery.soc_initial, (battery.soc_min + battery.soc_max) / 2
        storage.append(replace(battery, soc_initial=next(soc for soc in socs if soc is not None)))
    return replace(fleet, storage=tuple(storage))


def _notes(fleet: Fleet, log: PlantLog, row: int, pace: Pace) -> list[str]:
    notes = [
        f"The log does not give the first charge of {each.id}, so the advice began at {each.soc_initial:.0%}."
        for each in _charged_as_at(fleet, log, row).storage
        if _first_soc(log, each.id, row) is None
    ]
    if log.is_held:
        notes.append("Each value was taken to stand until the next, so a time when the logger was down still counts.")
    slower = [
        *[f"planned every {duration(pace.plan_every_s / 3600)}"] * bool(pace.plan_every_s),
        *[f"looked for cheaper sets every {duration(pace.look_every_s / 3600)}"] * bool(pace.look_every_s),
    ]
    if slower and {"commitment", "storage"} & {*fleet.site_features}:
        notes.append(f"For so long a log, the advice {' and '.join(slower)}. A daemon does so more often.")
    return notes
