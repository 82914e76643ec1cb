"""The one place where a user's file becomes text, and text becomes TOML or JSON data."""

import codecs
import json
import tomllib
from pathlib import Path
from typing import Any, BinaryIO

from edaemon.model.errors import InputError, shown

MEGABYTE = 1_000_000
# UTF-32 comes first: its little-endian mark begins with UTF-16's.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def read_text(path: Path, max_bytes: int) -> str:
    try:
        with path.open("rb") as file:
            return read_stream(file, str(path), max_bytes)
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror or error}") from None


def read_stream(file: BinaryIO, name: str, max_bytes: int) -> str:
    """Decode by the byte-order mark, else as UTF-8, and make every line end a newline."""
    data = file.read(max_bytes + 1)
    if len(data) > max_bytes:
        raise InputError(f"{name}: is larger than the limit of {max_bytes / MEGABYTE:g} MB")
    encoding = next((encoding for mark, encoding in _MARKS if data.startswith(mark)), "utf-8-sig")
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        raise InputError(f"{name}: line {line} is not UTF-8 text; save the file as UTF-8") from None
    if "\0" in text:
        raise InputError(f"{name}: is not UTF-8 text; save the file as UTF-8")
    return text.replace("\r\n", "\n").replace("\r", "\n")


def parse_toml(text: str, name: str) -> dict[str, Any]:
    try:
        return tomllib.loads(text)
    except ValueError as error:
        raise InputError(f"{name}: is not valid TOML: {error}") from None
    except RecursionError:
        raise InputError(f"{name}: is nested too deeply") from None


def parse_json(text: str, name: str) -> Any:
    try:
        return _JSON.decode(text)
    except ValueError as error:
        raise InputError(f"{name}: is not valid JSON: {error}") from None
    except RecursionError:
        raise InputError(f"{name}: is nested too deeply") from None


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    """The json module would keep the last of two equal keys, and silently lose the first."""
    table: dict[str, Any] = {}
    for key, value in pairs:
        if key in table:
            raise ValueError(f"the key {shown(key)} appears twice in one object")
        table[key] = value
    return table


_JSON = json.JSONDecoder(object_pairs_hook=_without_repeats)
