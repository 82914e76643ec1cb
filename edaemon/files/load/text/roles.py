"""What a column's name says about its part in telling the time."""

import re
from collections.abc import Iterable

from edaemon.files.load.options import StampSide
from edaemon.files.tables.names import without_brackets, words

PLAIN_TIME_NAMES = {"hour", "hr", "h", "time", "timestamp", "datetime", "start", "ts", "minutes"}
_START = {"start", "starting", "begin", "beginning", "from", "von", "beginn", "anfang", "debut", "inicio", "hb"}
_END = {"end", "ending", "ended", "to", "until", "bis", "ende", "fin", "he"}
# Alone, these are as likely to be ordinary words; heading two columns of times, they are from and to.
_PAIRS = {("van", "tot"), ("fra", "til"), ("fran", "till"), ("od", "do"), ("desde", "hasta"), ("start", "stop")}
_FILLERS = {
    *_START,
    *_END,
    *("delivery", "settlement", "trading", "trade", "operating", "opr", "oper", "market", "local", "of", "the", "no"),
    *("nr", "number", "num", "index", "id", "utc", "gmt", "est", "ept", "cet", "unix", "epoch"),
}
_ROLES = {
    name: role
    for role, names in {
        "stamp": "time timestamp datetime ts t date dt datum zeit uhrzeit zeitstempel fecha settlementdate",
        "year": "year yr yyyy jahr annee ano anno",
        "month": "month mo mm monat mois mes mese",
        "day": "day dd daymonth doy dayyear tag jour dia giorno",
        "hour": "hour hours hr h hh hourday houryear hourending stunde heure heures hora ora uur godzina godz",
        "minute": "minute minuto minuten",
        "second": "second seconds sec",
        "minutes": "minutes duration durationminutes durationmin durationh durations",
        "period": "period interval sp tp slot block timeblock step timestep halfhour periode periodo settlementperiod "
        "ptu pte viertelstunde quarterhour",
    }.items()
    for name in names.split()
}
_TIME_UNITS = {"h": "hour", "hr": "hour", "hours": "hour", "min": "minute", "minutes": "minute", "s": "second"}


def role_of(header: str) -> str | None:
    """The part that a column of numbers plays: stamp, year, month, day, hour, minute, second, minutes or period."""
    found = words(without_brackets(header))
    core = "".join(word for word in found if word not in _FILLERS)
    if found in (["he"], ["hb"]):
        return "hour"
    if (said := words(header))[1:] and {*said[:-1]} <= {"time", "t", "elapsed"} and said[-1] in _TIME_UNITS:
        return _TIME_UNITS[said[-1]]
    if not core:
        return "stamp" if side_of(header) or {"unix", "epoch", "utc"} & set(found) else None
    return _ROLES.get(core)


def side_of(header: str) -> StampSide | None:
    """Whether the name says that its times start their periods, or end them."""
    found = set(words(header))
    run_together = "".join(words(header))
    starts = bool(found & _START) or run_together.startswith(("intervalstart", "starttime", "startdate"))
    ends = bool(found & _END) or run_together.startswith(("intervalend", "endtime", "enddate", "hourending"))
    return None if starts == ends else "start" if starts else "end"


def side_in_remarks(remarks: Iterable[str]) -> StampSide | None:
    """From a title such as `Values are hour ending`; `period ending 31 March` only dates the report."""
    said = r"(?i)\b(hour|interval|period)[- ]ending\s*($|[.,;)]|times?\b|values\b)"
    return "end" if any(re.search(said, remark) for remark in remarks) else None


def are_from_and_to(first: str, second: str) -> bool:
    return any(start in words(first) and end in words(second) for start, end in _PAIRS)
