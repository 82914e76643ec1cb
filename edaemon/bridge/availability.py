"""Reports a unit's trip on its state topic, and takes back only that.

A state message replaces all of a unit's overrides, and an operator writes to the same topic. So the bridge listens
there. Its own trip is marked, and carries the overrides that it replaced. When the trip clears, it puts those back,
and only if its own message is still the last. The trip is retained, so a restarted bridge finds all this at the broker.
"""

import contextlib
import math

from edaemon.files.text import decode, parse_json
from edaemon.model.wire import Json, encode

_MARK = "bridge_replaced"
_ECHO_WAIT_S = 5.0
_LARGEST_BYTES = 65_536  # the daemon rejects a larger state


class Availability:
    """Of one unit. `now` is on the monotonic clock."""

    def __init__(self) -> None:
        self._state: Json = {}  # what should be in force, apart from the device's word
        self._is_overwritten = False  # by the bridge's own message, which crossed it on the way
        self._awaited: Json | None = None  # the bridge's own message, until the broker passes it back
        self._sent_at, self._was_crossed = -math.inf, False
        self.is_unheard = False  # the broker did not pass it back, and has passed on nothing since

    def hear(self, payload: bytes) -> None:
        """Each message on the topic, in the broker's order, which is also the daemon's."""
        self.is_unheard = False
        if (state := _overrides(payload)) is None:
            return
        if state != self._awaited:
            self._state, self._was_crossed = state, self._awaited is not None
            self._is_overwritten = False
            return
        self._awaited, self._is_overwritten = None, self._was_crossed
        if not self._was_crossed:
            self._state = state

    def message(self, is_available: bool, now: float, *, may_lift: bool) -> Json | None:
        """What to publish, retained, for this word of the device. None if the topic is right as it stands."""
        if self._awaited is not None:
            if now - self._sent_at < _ECHO_WAIT_S:
                return None
            self.is_unheard = True
        state, self._awaited = self._state, None
        if is_available and may_lift and isinstance(state.get(_MARK), dict):
            state = state[_MARK]
        elif not is_available and state.get("available") is not False:
            state = {"available": False, _MARK: state}
        if state is self._state and not self._is_overwritten:
            return None
        self._awaited, self._sent_at, self._was_crossed = state, now, False
        return state


def _overrides(payload: bytes) -> Json | None:
    """Without the time and the breaker, which would be out of date when sent again. None if it replaces nothing."""
    with contextlib.suppress(ValueError, RecursionError):
        body = parse_json(decode(payload, "", "utf-8"), "") if len(payload) <= _LARGEST_BYTES else None
        if isinstance(body, dict) and body.keys() - {"ts"} != {"running"}:
            if body.get("available") is False and _MARK not in body:  # it is honoured whatever else it holds
                return {"available": False}
            state = {key: value for key, value in body.items() if key not in ("ts", "running")}
            encode(state)  # raises for NaN
            return state
    return None
