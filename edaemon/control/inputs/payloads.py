"""What every payload needs: its size, its JSON, its numbers and its times. Each raises Rejected."""

from typing import Any

from edaemon.control.rejection import Rejected
from edaemon.files.text import parse_json
from edaemon.model.errors import InputError, shown
from edaemon.model.numbers import finite
from edaemon.model.times import parse_time

LARGEST_BYTES = 65_536  # of any message but a forecast


def check_size(payload: bytes, largest: int) -> None:
    if len(payload) > largest:
        raise Rejected("oversized", f"the payload has {len(payload):,} bytes; the limit is {largest:,}")


def decode(payload: bytes, largest: int = LARGEST_BYTES) -> Any:
    check_size(payload, largest)
    try:
        text = payload.decode().removeprefix("\ufeff")
    except UnicodeDecodeError:
        raise Rejected("malformed", "the payload is not UTF-8 text") from None
    if not text.strip():
        raise Rejected("malformed", "the payload is empty")
    try:
        return parse_json(text, "")
    except InputError as error:
        raise Rejected("malformed", f"the payload {shown(text)}{error}") from None


def number(value: object, label: str) -> float:
    if (result := finite(value)) is None:
        raise Rejected("malformed", f"{label} must be a finite number of MW, not {shown(value)}")
    return result


def time_field(fields: dict[str, Any], key: str) -> float | None:
    if fields.get(key) is None:
        return None
    if (seconds := parse_time(fields[key])) is None:
        raise Rejected(
            "malformed", f"{key} must be ISO 8601, or Unix seconds or milliseconds, not {shown(fields[key])}"
        )
    return seconds
