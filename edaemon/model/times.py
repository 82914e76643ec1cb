"""Times are Unix seconds inside the program, and ISO 8601 in UTC outside it."""

from datetime import UTC, datetime, timedelta

from edaemon.model.numbers import finite

_EPOCH = datetime(1970, 1, 1, tzinfo=UTC).replace(tzinfo=None)  # with no zone, it is quicker to write
LATEST_S = 1e11  # the year 5138; as milliseconds it is 1973, so the two units cannot be confused


def iso(seconds: float) -> str:
    return f"{(_EPOCH + timedelta(0, seconds)).isoformat()}Z"


def parse_time(value: object) -> float | None:
    """From ISO 8601 (UTC unless it says otherwise) or Unix seconds or milliseconds; None from anything else."""
    seconds = finite(value)
    if isinstance(value, str) and not value.isdigit():
        try:
            moment = datetime.fromisoformat(value)
        except ValueError:
            return None
        seconds = (moment if moment.tzinfo else moment.replace(tzinfo=UTC)).timestamp()
    elif seconds is not None and seconds >= LATEST_S:
        seconds /= 1000
    return seconds if seconds is not None and 0 <= seconds < LATEST_S else None
