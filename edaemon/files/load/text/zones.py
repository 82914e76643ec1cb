"""Time zones: those that a user names, those that a file names, and what their clocks do."""

import re
import zoneinfo
from collections.abc import Iterable
from datetime import datetime, timedelta, timezone, tzinfo

from edaemon.files.load.text.dates import DAY_S
from edaemon.files.load.text.stamps import PLACE
from edaemon.files.tables.names import words
from edaemon.model.errors import InputError, shown, suggestion

_OFFSET = re.compile(r"(?:UTC|GMT)?\s?([+-])(\d\d?)(?::?([0-5]\d))?", re.IGNORECASE)
# Only abbreviations with one meaning: CST and IST each stand for several zones.
_HOURS_BY_ABBREVIATION = {
    **{"WET": 0, "WEST": 1, "BST": 1, "CET": 1, "CEST": 2, "MEZ": 1, "MESZ": 2, "EET": 2, "EEST": 3},
    **{"EST": -5, "EDT": -4, "CDT": -5, "MST": -7, "MDT": -6, "PST": -8, "PDT": -7, "AKST": -9, "AKDT": -8},
    **{"HST": -10, "AEST": 10, "AEDT": 11, "ACST": 9.5, "ACDT": 10.5, "AWST": 8, "NZST": 12, "NZDT": 13},
    **{"JST": 9, "KST": 9, "SAST": 2},
}
_ZONES_BY_WORDS = {
    **{"cet cest": "Europe/Brussels", "mez mesz": "Europe/Berlin", "eet eest": "Europe/Athens"},
    **{"wet west": "Europe/Lisbon", "gmt bst": "Europe/London", "ept": "America/New_York"},
    **{"cpt": "America/Chicago", "mpt": "America/Denver", "ppt": "America/Los_Angeles", "utc": "UTC", "gmt": "UTC"},
}
# These flag a repeated hour or merely follow a clock time. The order of the rows says which hour is which.
_NO_ZONE = ("", "DST", "*", "A", "B", "X", "H", "HRS", "UHR")
_EPOCH = datetime(1970, 1, 1)  # noqa: DTZ001


def parse_zone(text: str) -> tzinfo:
    if (offset_s := stated_offset_s(text.strip())) is not None:
        return timezone(timedelta(seconds=offset_s))
    try:
        return zoneinfo.ZoneInfo(text)
    except (KeyError, ValueError, OSError):
        known = sorted(zoneinfo.available_timezones())
    if same := next((name for name in known if words(name) == words(text)), None):
        return zoneinfo.ZoneInfo(same)
    nearest = suggestion(text, known)
    hint = f"; {nearest}" if nearest.endswith("?") else ""
    raise InputError(f"--timezone {shown(text)} is not a zone like Europe/Paris or an offset like +10:00{hint}")


def stated_offset_s(text: str) -> float | None:
    if text.upper() in ("Z", "UTC", "GMT"):
        return 0
    match = _OFFSET.fullmatch(text)
    if not match or int(match[2]) > 23:
        return None
    return int(f"{match[1]}1") * (int(match[2]) * 3600 + int(match[3] or 0) * 60)


def is_zone_mark(text: str) -> bool:
    return text.upper() in (*_HOURS_BY_ABBREVIATION, "CST") or stated_offset_s(text) is not None


def zone_in_header(header: str) -> tzinfo | None:
    if offset := re.search(r"(UTC|GMT)\s?[+-]\d\d?(:?\d\d)?", header, re.IGNORECASE):
        return parse_zone(offset[0])
    if place := re.search(rf"\b{PLACE}", header):
        return parse_zone(place[0])
    found = set(words(re.sub(r"\d", " ", header)))
    return next((parse_zone(zone) for said, zone in _ZONES_BY_WORDS.items() if found >= set(said.split())), None)


def zone_in_remarks(remarks: Iterable[str]) -> tzinfo | None:
    """Only from a line about the times; another may just say when the file was made."""
    about = (each for each in remarks if re.search(r"(?i)time ?zone|zeitzone|\btime(stamp)?s (are|in)\b", each))
    return next(filter(None, map(zone_in_header, about)), None)


def is_place(text: str) -> bool:
    return re.fullmatch(PLACE, text) is not None


def abbreviation_in(header: str) -> str | None:
    return next((word.upper() for word in words(header) if word.isalpha() and is_zone_mark(word)), None)


class ClockName:
    """A zone's wall clock. Wall times are seconds too, counted as if they were UTC."""

    def __init__(self, zone: tzinfo | None) -> None:
        self.zone = zone
        self._steady_offsets_s: dict[float, float | None] = {}

    def instants(self, wall: float) -> tuple[float, ...]:
        """When the clock shows this time: once, twice as it goes back, or never as it goes forward."""
        day = wall // DAY_S
        if day not in self._steady_offsets_s:
            before, after = self._offset_s((day - 1) * DAY_S), self._offset_s((day + 2) * DAY_S)
            self._steady_offsets_s[day] = before if before == after else None
        if (offset_s := self._steady_offsets_s[day]) is not None:
            return (wall - offset_s,)
        first, second = wall - self._offset_s(wall), wall - self._offset_s(wall, fold=1)
        return (first,) if first == second else (first, second) if first < second else ()

    def midnight(self, wall: float) -> float:
        """When the day begins, even if its clock skips or repeats 00:00."""
        return wall - self._offset_s(wall)

    def offsets_s(self, marks: set[str], wall: float, where: str) -> dict[str, float]:
        """For the marks beside the stamps that fix an offset. A named zone decides what its own abbreviations mean."""
        known = {name: hours * 3600.0 for name, hours in _HOURS_BY_ABBREVIATION.items()}
        if "CDT" in marks:
            known["CST"] = -6 * 3600.0
        if isinstance(self.zone, zoneinfo.ZoneInfo):
            for seconds in (wall + months * 30 * DAY_S for months in range(12)):
                known[str(self._local(seconds).tzname())] = self._offset_s(seconds)
        offsets = {}
        for mark in marks:
            if (offset_s := stated_offset_s(mark)) is not None or (offset_s := known.get(mark.upper())) is not None:
                offsets[mark] = offset_s
            elif mark.upper() not in _NO_ZONE and self.zone is None:
                raise InputError(f"{where}: {shown(mark)} does not identify a time zone; name it with --timezone")
        return offsets

    def _local(self, wall: float, fold: int = 0) -> datetime:
        return (_EPOCH + timedelta(seconds=wall)).replace(tzinfo=self.zone, fold=fold)

    def _offset_s(self, wall: float, fold: int = 0) -> float:
        return 0.0 if self.zone is None else (self._local(wall, fold).utcoffset() or timedelta()).total_seconds()
