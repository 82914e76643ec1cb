"""How an input is refused."""

from typing import Literal, get_args

# A fixed set, since each becomes a metric's label.
Cause = Literal[
    "malformed",
    "oversized",
    "out_of_range",
    "stale",
    "future",
    "late",
    "duplicate",
    "retained",
    "overloaded",
    "unknown_unit",
]
CAUSES: tuple[Cause, ...] = get_args(Cause)


class Rejected(Exception):
    def __init__(self, cause: Cause, reason: str) -> None:
        super().__init__(reason)
        self.cause, self.reason = cause, reason
