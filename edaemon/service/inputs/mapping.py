"""Reads an input from an existing meter's own topic and payload."""

import re
from typing import Any

from edaemon.control import LARGEST_FORECAST_BYTES, Rejected, decode, number
from edaemon.model.errors import shown, suggestion
from edaemon.model.numbers import finite
from edaemon.model.wire import encode
from edaemon.service.settings import PER_MW, InputMapping

_BREAKER = dict.fromkeys(("on", "true", "closed", "yes", "running"), True) | dict.fromkeys(
    ("off", "false", "open", "no", "stopped", "tripped"), False
)
_WORD = re.compile(rb"\s*[A-Za-z][\w -]{0,100}\s*")
_NUMERAL = re.compile(r"\s*[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?\s*", re.ASCII)


def translated(mapping: InputMapping, payload: bytes, largest: int, *, is_set: bool = False) -> Any:
    """The body that the input's own topic would have carried. Raises Rejected.

    A set's open breaker means only that it is stopped, and so it may still be started.
    """
    is_state = mapping.to.endswith("/state")
    if is_state and mapping.field is None and _WORD.fullmatch(payload):
        message: Any = payload.decode().strip()  # many gateways send it bare, which is not JSON
    else:
        message = decode(payload, largest)
    body = message if mapping.field is None else _pick(message, mapping.field)
    if mapping.is_power:
        body = body if isinstance(body, dict) else {"mw": body}
        per_mw, areas = PER_MW[mapping.unit] / mapping.scale, body.get("areas")
        if "mw" in body:
            body = body | {"mw": number(_unquoted(body["mw"]), "the reading") / per_mw}
        if isinstance(areas, dict):
            body = body | {"areas": {name: number(_unquoted(mw), "the reading") / per_mw for name, mw in areas.items()}}
    elif mapping.is_charge:
        body = body if isinstance(body, dict) else {"soc": body}
        soc = finite(_unquoted(body.get("soc")))
        body = body if soc is None else body | {"soc": soc * mapping.scale / (100 if mapping.unit == "%" else 1)}
    elif is_state and is_set and not isinstance(body, dict):
        body = {"available": str(body).strip().lower() != "tripped", "running": _is_closed(body)}
    elif is_state and not isinstance(body, dict):
        body = {"available": _is_closed(body)}
    elif is_state:
        keys = ("available", "running") if is_set else ("available",)
        body = body | {key: _is_closed(body[key]) for key in keys if key in body}
    if mapping.on_change:  # its value stands, however old its time is
        body = body | {"ts": None}
    elif mapping.ts_field is not None and isinstance(body, dict):
        body = body | {"ts": _unquoted(_pick(message, mapping.ts_field))}
    elif mapping.field is not None and isinstance(message, dict) and isinstance(body, dict) and "ts" not in body:
        body = body | {"ts": _unquoted(message.get("ts"))}
    return body


def translated_forecast(mapping: InputMapping, payload: bytes) -> bytes:
    try:
        return encode(translated(mapping, payload, LARGEST_FORECAST_BYTES))
    except (ValueError, RecursionError):
        raise Rejected("malformed", "the forecast holds a number that is not finite") from None


def _is_closed(value: object) -> bool:
    """A breaker's position, as a word, a number or either in quotes. Raises Rejected."""
    value = _unquoted(value)
    if isinstance(value, str) and value.strip().lower() in _BREAKER:
        return _BREAKER[value.strip().lower()]
    if isinstance(value, int | float) and value in (0, 1):
        return bool(value)
    raise Rejected("malformed", f"{shown(value)} is not a breaker position; send 1, 0 or one of {', '.join(_BREAKER)}")


def _pick(body: Any, path: str) -> Any:
    """Dots part the levels, unless a key has them in it. A list is indexed from 0."""
    parts = path.split(".")
    while parts:
        listed = {str(index): item for index, item in enumerate(body)} if isinstance(body, list) else {}
        keys = body if isinstance(body, dict) else listed
        count = next((n for n in range(len(parts), 0, -1) if ".".join(parts[:n]) in keys), None)
        if count is None:
            raise Rejected(
                "malformed", f"it has no field {shown(path)}; {suggestion(parts[0], (key[:60] for key in keys))}"
            )
        body, parts = keys[".".join(parts[:count])], parts[count:]
    return body


def _unquoted(value: object) -> object:
    """Many meters send their numbers as text."""
    return float(value) if isinstance(value, str) and len(value) < 100 and _NUMERAL.fullmatch(value) else value
