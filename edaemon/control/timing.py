"""When the next dispatch is due, on the wall clock."""

import math

_RENEWALS_PER_INTERVAL = 10
_LONGEST_READING_GAP_S = 1.0


class DispatchTiming:
    """A change is answered at once. Between changes, the dispatch is reviewed, and published only if it differs."""

    def __init__(self, interval_s: float) -> None:
        self._review_s = interval_s / _RENEWALS_PER_INTERVAL
        self._reading_gap_s = min(self._review_s, _LONGEST_READING_GAP_S)
        self._begun = self._readings_answered = -math.inf
        self._urgent = self._owed = self._moved = False
        self.deadline = math.inf

    def note_change(self) -> None:
        self._urgent = self._owed = True

    def review(self) -> None:
        self._urgent = True

    def note_reading(self) -> None:
        """The first of a burst of readings is answered at once, and the rest together a little later."""
        self._moved = True

    def review_at(self, time: float) -> None:
        self.deadline = time

    def is_due(self, now: float) -> bool:
        # A clock that is set back must not put off the next dispatch.
        return (
            self._urgent
            or now >= self.deadline
            or not 0 <= now - self._begun < self._review_s
            or (self._moved and not 0 <= now - self._readings_answered < self._reading_gap_s)
        )

    def begin(self, now: float) -> bool:
        """Whether the dispatch that now begins is to be published even if it is the same as the last."""
        owed = self._owed or self._moved
        self._begun, self._readings_answered = now, now if self._moved else self._readings_answered
        self._urgent = self._owed = self._moved = False
        return owed
