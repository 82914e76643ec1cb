"""Compares what a daemon said at the time with what the plant did, as its history has both."""

import itertools
import math
from collections.abc import Callable, Iterable
from datetime import tzinfo

from edaemon.model.fleet import Fleet
from edaemon.model.running_costs import is_on
from edaemon.model.times import parse_time
from edaemon.model.wire import Json
from edaemon.savings.ledger import Ledger
from edaemon.savings.period import Exclusion, Period
from edaemon.service.store import Entry

_LATE = 1.5  # intervals: if the next entry comes later than this, there was a gap
_OF_CONTROL = (
    "This daemon was in control, so its setpoints are the advice, and the plant is what it made of them. "
    "A unit with no meter is taken to have followed. Prices are the fleet file's."
)


def history_savings(
    fleet: Fleet, entries: Iterable[Entry], source: str, zone: tzinfo, show: Callable[[float], None]
) -> Json:
    """Raises InputError."""
    ledger, ids, notes = Ledger(fleet, zone), set(fleet.output_ids), set[str]()
    for entry, following in itertools.pairwise(itertools.chain(entries, [None])):
        assert entry
        advice, start = entry.setpoints, _time(entry)
        interval_s = 60 * advice["minutes"]
        if following and not 0 <= _time(following) - start <= _LATE * interval_s:
            following = None
        hours = (_time(following) - start if following else interval_s) / 3600
        if advice["units"].keys() != ids or (following and following.setpoints["units"].keys() != ids):
            ledger.leave_out(start, hours, Exclusion("gap", "the fleet had other units"))
        elif hours and "actual" in advice:
            ledger.add(Period(start, hours, advice, advice["actual"], fleet.prices | advice["prices"]))
        elif hours and following:
            notes.add(_OF_CONTROL)
            ledger.add(Period(start, hours, advice, _reached(following), fleet.prices))
        show(entry.share_read)
    return ledger.result(source) | {"dated": True, "notes": sorted(notes)}


def _time(entry: Entry) -> float:
    return parse_time(entry.setpoints["ts"]) or 0.0


def _reached(entry: Entry) -> Json:
    """Where the units were when these setpoints were given."""
    units = zip(entry.setpoints["units"].items(), entry.positions, strict=True)
    return {name: {"mw": None if math.isnan(mw) else mw, "running": is_on(each)} for (name, each), mw in units}
