"""Which setpoints are in force: the epoch rule and the lapse.

Setpoints last for `valid_until` less `ts` from their arrival, by a clock that nobody sets. So the bridge's clock need
not agree with the daemon's.

A retained message did not arrive when it was sent. It is acted on only once a live one has shown what time the daemon
has. The wall clock will not do: after a blackout, a small computer may resume at the very time that it went down.
"""

from typing import Literal, NamedTuple

from edaemon.files.text import decode, parse_json
from edaemon.model.errors import InputError
from edaemon.model.times import parse_time
from edaemon.model.wire import Json

Phase = Literal["waiting", "in force", "lapsed"]


class _Message(NamedTuple):
    rank: tuple[int, int]
    ts: float
    valid_until: float
    units: Json


class HeldSetpoints:
    """`now` is always on the monotonic clock."""

    def __init__(self) -> None:
        self.rank: tuple[int, int] | None = None  # (epoch, seq)
        self._until = 0.0
        self._units: Json | None = None  # None for setpoints that are known of, but not acted on
        self._is_given_up = False
        self._daemon_ahead_s: float | None = None

    def take(self, payload: bytes, now: float, wall_time: float, *, retained: bool) -> None:
        """Raises InputError, having changed nothing. An empty message leaves what is held to lapse."""
        if not payload:
            return
        message = _parse(payload)
        if self.rank and message.rank < self.rank and now < self._until:
            return
        is_repeat = message.rank == self.rank
        if not (retained or is_repeat):
            self._daemon_ahead_s = message.ts - now
        daemon_time = wall_time if self._daemon_ahead_s is None else now + self._daemon_ahead_s
        until = now + message.valid_until - (max(daemon_time, message.ts) if retained else message.ts)
        self.rank, self._until = message.rank, min(until, self._until) if is_repeat else until
        if not retained or self._daemon_ahead_s is not None:
            self._units, self._is_given_up = message.units, False

    def give_up(self) -> None:
        """The broker is lost, or the bridge stops. The rank is still held until the setpoints would have lapsed."""
        self._is_given_up = self.rank is not None

    def phase(self, now: float) -> Phase:
        if self.rank is not None and (self._is_given_up or now >= self._until):
            return "lapsed"
        return "waiting" if self._units is None else "in force"

    def value(self, unit_id: str | None, key: str) -> object:
        """Of the last setpoints that were acted on. None if they lack it."""
        unit = (self._units or {}).get(unit_id or "")
        return unit.get(key) if isinstance(unit, dict) else None


def _parse(payload: bytes) -> _Message:
    body = parse_json(decode(payload, "the message", "utf-8"), "the message")
    fields = body if isinstance(body, dict) else {}
    epoch, seq, units = (fields.get(key) for key in ("epoch", "seq", "units"))
    ts, valid_until = (parse_time(fields.get(key)) for key in ("ts", "valid_until"))
    if type(epoch) is not int or type(seq) is not int or not isinstance(units, dict) or ts is None or not valid_until:
        raise InputError("the message needs epoch, seq, ts, valid_until and units, as the daemon writes them")
    return _Message((epoch, seq), ts, valid_until, units)
