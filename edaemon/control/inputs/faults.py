"""Remembers which inputs are being rejected or ignored, where that leaves the dispatch wrong."""

from collections import Counter
from typing import Literal, NamedTuple

from edaemon.control.rejection import Rejected, WrongSign
from edaemon.model.fleet import Fleet
from edaemon.model.readable import duration

Kind = Literal["demand", "mw", "potential_mw", "soc", "state", "prices", "forecast"]
METERED: tuple[Kind, ...] = ("demand", "mw", "potential_mw", "soc")

_IN_A_ROW = 3  # rejections from a meter that still has a fresh value; fewer are spikes
_NAMES = {
    "demand": "the demand",
    "mw": "the meter of {}",
    "potential_mw": "the potential of {}",
    "soc": "the charge of {}",
    "state": "the last state of {}",
    "prices": "the last price message",
    "forecast": "the last forecast",
}


class Input(NamedTuple):
    kind: Kind
    subject: str = ""  # a unit's id, or a fuel

    def __str__(self) -> str:
        return _NAMES[self.kind].format(self.subject)


class InputFaults:
    """A fault lasts until a good message comes for the same input."""

    def __init__(self) -> None:
        self.texts: dict[Input, str] = {}
        self._runs: Counter[Input] = Counter()

    def note_rejection(self, source: Input, rejection: Rejected, *, retained: bool, has_fresh: bool) -> None:
        if rejection.cause == "duplicate":
            return
        if source.kind not in METERED:
            if rejection.cause not in ("late", "stale"):  # something newer is in force
                text = f"{source} could not be used, so the one before still holds: {rejection.reason}"
                self.texts |= {source._replace(subject=each): text for each in rejection.fuels or [source.subject]}
        elif not retained:  # a meter's old retained message says nothing of the meter now
            self._runs[source] += 1
            if self._runs[source] >= _IN_A_ROW or not has_fresh or isinstance(rejection, WrongSign):
                self.texts[source] = f"{source} is being rejected: {rejection.reason}"

    def note_accepted(self, source: Input) -> None:
        if self._runs or self.texts:
            self._runs.pop(source, None)
            self.texts.pop(source, None)

    def has_bad_meter(self) -> bool:
        return any(source.kind == "mw" for source in self.texts)

    def note_slow_clock(self, source: Input, age_s: float, interval_s: float) -> None:
        self.texts[source] = (
            f"{source} is ignored: its readings are stamped {duration(round(age_s, 1))} ago, and must be newer than "
            f"{duration(interval_s)} (dispatch.interval_s); set the meter's clock, or leave out its ts. "
            "If it is a sum of parts, check the slowest part"
        )

    def take_over(self, old: "InputFaults", fleet: Fleet) -> None:
        """From before a reload."""
        subjects = {"", *fleet.fuel_prices, *(unit.id for unit in fleet.units)}
        self.texts |= {source: text for source, text in old.texts.items() if source.subject in subjects}
