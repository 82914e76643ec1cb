"""Writes a fleet file for people to read and edit: a unit to a paragraph, and a curve to a line."""

import json
import re
import textwrap
from collections.abc import Iterable, Mapping
from typing import Any

_WIDTH = 118


def fleet_toml(data: Mapping[str, Any], comments: Iterable[str]) -> str:
    lines = [f"# {line}" for comment in comments for line in textwrap.wrap(comment, _WIDTH, subsequent_indent="  ")]
    lines += [_entry(key, value) for key, value in data.items() if key != "units"]
    for unit in data["units"]:
        lines += ["", "[[units]]"]
        for key, value in unit.items():
            listed = key == "segments"
            lines += (
                ["segments = [", *(f"  {toml_value(each)}," for each in value), "]"] if listed else [_entry(key, value)]
            )
    return "\n".join(lines) + "\n"


def _entry(key: str, value: object) -> str:
    return f"{key if re.fullmatch(r'[A-Za-z0-9_-]+', key) else toml_value(key)} = {toml_value(value)}"


def toml_value(value: object) -> str:
    if isinstance(value, Mapping):
        return f"{{ {', '.join(_entry(key, each) for key, each in value.items())} }}"
    if isinstance(value, list):
        return f"[{', '.join(map(toml_value, value))}]"
    if isinstance(value, float):
        return repr(value + 0.0).removesuffix(".0")
    return json.dumps(value, ensure_ascii=False)  # TOML spells printable text, true and false as JSON does
