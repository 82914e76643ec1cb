"""Writes a fleet file for people to read and edit: a unit to a paragraph, and a curve to a line."""

import json
import re
import textwrap
from collections.abc import Iterable, Mapping
from typing import Any

from edaemon.files.quantities import DURATION, ENERGY, POWER, RATE, SHARE, Quantity, output_of
from edaemon.model.readable import PowerUnit

_WIDTH = 118
_SECTIONS = ("reserve", "units", "storage", "grid")
_POWERS = (
    "p_min",
    "p_max",
    "p_initial",
    "prohibited_zones",
    "charge_mw",
    "discharge_mw",
    "import_mw",
    "export_mw",
    "mw",
)
_DURATIONS = ("min_up", "min_down", "start_time")


def fleet_toml(data: Mapping[str, Any], comments: Iterable[str]) -> str:
    lines = [f"# {line}" for comment in comments for line in textwrap.wrap(comment, _WIDTH, subsequent_indent="  ")]
    lines += [_entry(key, value) for key, value in data.items() if key not in _SECTIONS]
    for name in filter(data.__contains__, _SECTIONS):
        is_list = isinstance(data[name], list)
        for table in data[name] if is_list else [data[name]]:
            lines += ["", f"[[{name}]]" if is_list else f"[{name}]"]
            for key, value in table.items():
                if key == "segments":
                    lines += ["segments = [", *(f"  {toml_value(each)}," for each in value), "]"]
                else:
                    lines.append(_entry(key, value))
    return "\n".join(lines) + "\n"


def with_units(data: Mapping[str, Any]) -> dict[str, Any]:
    """The same fleet, with figures like "500 kW", "25%" and "15 min" wherever those read back as the same number."""
    power = PowerUnit.for_size(max(unit["p_max"] for unit in data["units"])).name

    def written(key: str, value: Any, p_max: float) -> Any:
        if isinstance(value, Mapping):
            own_max = 0.0 if key == "segments" else value.get("p_max", p_max)  # a segment's points are not shares
            return {name: written(name, each, own_max) for name, each in value.items()}
        if key == "points":
            shares = [_text(mw, output_of(p_max), "%", digits=3) for mw, _ in value] if p_max > 0 else [0.0]
            are_shares = all(isinstance(share, str) for share in shares)
            outputs = shares if are_shares else [_text(mw, POWER, power) for mw, _ in value]
            return [[output, cost] for output, (_, cost) in zip(outputs, value, strict=True)]
        if isinstance(value, list):
            return [written(key, each, p_max) for each in value]
        if not isinstance(value, float):
            return value
        if key in _POWERS:
            return _text(value, POWER, power)
        if key == "energy_mwh":
            return _text(value, ENERGY, f"{power}h")
        if key in ("ramp_up", "ramp_down"):
            return _text(value, RATE, f"{power}/min")
        if key in _DURATIONS:
            seconds = round(value * 3600, 6)
            return _text(value, DURATION, "h" if seconds % 3600 == 0 else "min" if seconds % 60 == 0 else "s")
        return _text(value, SHARE, "%") if re.match("soc_|.*_(efficiency|share)$", key) else value

    return {key: written(key, value, 0.0) if key in _SECTIONS else value for key, value in data.items()}


def _text(value: float, quantity: Quantity, unit: str, digits: int = 12) -> str | float:
    figure = float(f"{value / (quantity.read(f'1 {unit}') or 1):.{digits}g}")
    text = f"{toml_value(figure)}{'' if unit == '%' else ' '}{unit}"
    return text if quantity.read(text) == value else value


def _entry(key: str, value: object) -> str:
    return f"{key if re.fullmatch(r'[A-Za-z0-9_-]+', key) else toml_value(key)} = {toml_value(value)}"


def toml_value(value: object) -> str:
    if isinstance(value, Mapping):
        return f"{{ {', '.join(_entry(key, each) for key, each in value.items())} }}" if value else "{}"
    if isinstance(value, list):
        return f"[{', '.join(map(toml_value, value))}]"
    if isinstance(value, float):
        return repr(value + 0.0).removesuffix(".0")
    return json.dumps(value, ensure_ascii=False)  # TOML spells printable text, true and false as JSON does
