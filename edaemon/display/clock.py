"""A time zone in the form that a page takes.

A page gets offsets from UTC and not just a zone's name, because a browser may know other rules for that zone, or none.
"""

import bisect
import math
from datetime import datetime, tzinfo

from edaemon.model.wire import Json

_DAY_S = 86_400


def offset_s(seconds: float, zone: tzinfo) -> int:
    """How far the zone's clock is ahead of UTC at that time."""
    offset = datetime.fromtimestamp(seconds, zone).utcoffset()
    return 0 if offset is None else round(offset.total_seconds())


def page_zone(zone: tzinfo, start: float, end: float) -> Json:
    """Its `name`, and its `offsets` between these times: each a Unix time, and the offset in seconds from then on."""
    first = math.floor(start)
    offsets = [(first, offset_s(first, zone))]
    for time in range(first, math.ceil(end), _DAY_S):  # no clock is changed twice in a day
        if (later := offset_s(time + _DAY_S, zone)) != offsets[-1][1]:
            offsets.append((_next_change(time, zone), later))
    return {"name": str(zone), "offsets": offsets}


def _next_change(time: int, zone: tzinfo) -> int:
    """For a clock that changes within a day of `time`."""
    before = offset_s(time, zone)
    return time + bisect.bisect(range(time, time + _DAY_S), False, key=lambda each: offset_s(each, zone) != before)
