"""Puts a value into the text of a device's payload. Where that text is JSON, no value can change its structure."""

import json
import re

import numpy as np

PLACE = "{value}"
Value = bool | float | str

_STRING_OR_PLACE = re.compile(r'"(?:[^"\\]|\\.)*"|\{value\}', re.DOTALL)


def as_text(value: Value, decimals: int | None = None) -> str:
    """A number has no exponent, and no point unless it needs one or `decimals` asks for it."""
    if isinstance(value, bool):
        return "true" if value else "false"
    if isinstance(value, str):
        return value
    if decimals is not None:
        return f"{round(value, decimals) + 0.0:.{decimals}f}"
    # Beyond these digits there is only the error of scaling.
    return np.format_float_positional(float(f"{round(value, 12):.13g}") + 0.0, trim="-")


def json_error(template: str) -> str | None:
    """Why it is not JSON once it is filled."""
    try:
        json.loads(_as_json(template, "0", is_text=False))
    except (ValueError, RecursionError) as error:
        return getattr(error, "msg", "it is nested too deeply")
    return None


def filled(template: str, value: Value, decimals: int | None, *, is_json: bool) -> str:
    text = as_text(value, decimals)
    return _as_json(template, text, is_text=isinstance(value, str)) if is_json else template.replace(PLACE, text)


def _as_json(template: str, text: str, *, is_text: bool) -> str:
    quoted = json.dumps(text, ensure_ascii=False)

    def fill(match: re.Match[str]) -> str:
        if match[0] == PLACE:
            return quoted if is_text else text
        return match[0].replace(PLACE, quoted[1:-1])

    return _STRING_OR_PLACE.sub(fill, template)
