"""The kinds of value that a register map has beyond those of a fleet file."""

from collections.abc import Collection

from edaemon.files.fields import Fields
from edaemon.model.errors import shown


def whole(fields: Fields, key: str, least: int, most: int, *, required: bool = False, advice: str = "") -> int | None:
    value = fields.raw(key, required=required)
    if value is None or (type(value) is int and least <= value <= most):
        return value
    advice = "; write it without quotes" if isinstance(value, str) else advice
    fields.complain(f"{key} must be a whole number from {least} to {most}, not {shown(value)}{advice}")
    return None


def between(fields: Fields, key: str, least: float, most: float) -> float | None:
    number = fields.number(key)
    if number is None or least <= number <= most:
        return number
    fields.complain(f"{key} is {number:g}; it must be from {least:g} to {most:g}")
    return None


def choice(fields: Fields, key: str, choices: Collection[str], *, required: bool = False) -> str | None:
    value = fields.raw(key)
    if isinstance(value, str) and value in choices:
        return value
    if value is not None:
        fields.complain(f"{key} must be one of {', '.join(choices)}, not {shown(value)}")
    elif required:
        fields.complain(f"{key} is missing; give one of {', '.join(choices)}")
    return None


def refuse_keys(fields: Fields, keys: Collection[str], reason: str) -> None:
    for key in keys:
        if key in fields:
            fields.complain(f"{key} {reason}")
