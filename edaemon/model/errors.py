"""The errors that users are meant to see."""

import difflib
import json
from collections.abc import Iterable


class InputError(ValueError):
    """Something the user gave cannot be used. `problems` holds one message for each mistake."""

    def __init__(self, *problems: str) -> None:
        super().__init__(*problems)
        self.problems = problems

    def __str__(self) -> str:
        return "\n".join(self.problems)


class NoTableError(InputError):
    """The fleet has no merged table. Its demands can still be dispatched one at a time."""


def suggestion(word: str, known: Iterable[str]) -> str:
    """Say which known word was probably meant, or else list them."""
    by_lower_case = {name.lower(): name for name in known}
    nearest = difflib.get_close_matches(word.strip().lower(), by_lower_case, n=1)
    if nearest:
        return f"did you mean {by_lower_case[nearest[0]]!r}?"
    names = list(by_lower_case.values())
    return f"known: {', '.join(names[:20]) or 'none'}{', ...' if len(names) > 20 else ''}"


def shown(value: object) -> str:
    """A user's value as it is quoted in a message: escaped, and cut if long."""
    if value is None or isinstance(value, bool):  # as TOML and JSON spell them
        return json.dumps(value)
    try:
        text = repr(value)
    except (ValueError, RecursionError):  # an integer of thousands of digits, or endless nesting
        return "a huge value"
    return text if len(text) <= 60 else f"{text[:57]}..."
