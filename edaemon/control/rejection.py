"""How an input is refused."""

from collections.abc import Sequence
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
    def __init__(self, cause: Cause, reason: str, fuels: Sequence[str] = ()) -> None:
        super().__init__(reason)
        self.cause, self.reason, self.fuels = cause, reason, fuels  # those whose prices it kept out


class WrongSign(Rejected):
    """A reading far below the unit's range. Unlike a spike, it will not pass by itself."""


def undated_retained(what: str) -> Rejected:
    return Rejected(
        "retained",
        f"a retained {what} with no ts may be old, so it is not used; send a ts with it, "
        "or set on_change in inputs if its meter sends only when the value changes",
    )
