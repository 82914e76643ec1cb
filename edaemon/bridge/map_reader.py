"""Reads a register map, and lists every mistake in it."""

import contextlib
import ipaddress
import os
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

from pydantic import BaseModel, ValidationError

from edaemon.bridge.entry_reader import WORD_ORDERS, read_entry, write_entry
from edaemon.bridge.map_fields import between, choice, whole
from edaemon.bridge.register_map import Device, RegisterMap, Signal
from edaemon.files.fields import Fields, is_name
from edaemon.model.errors import InputError, shown
from edaemon.service.settings import LogSettings, MqttSettings, broker_of, check_site, explain, read_settings_file

_KEYS = ("site", "mqtt", "log", "devices")
_DEVICE_KEYS = ("name", "host", "port", "device_id", "word_order", "poll_s", "timeout_s", "repeat_s", "reads", "writes")
_HINTS = dict.fromkeys(("reads", "writes"), "these belong to a device; begin each with [[devices.reads]] or .writes")
_HINTS["fleet"] = "this looks like the daemon's settings, and the bridge takes a register map"
_DEVICE_HINTS = dict.fromkeys(
    ("id", "unit", "unit_id", "slave", "slave_id"), "a device has a name, and its Modbus unit id is device_id"
) | {"site": "put it above the first table", "ip": "call it host"}
_PASSWORD_VARIABLES = {"password": "EDAEMON_MQTT__PASSWORD", "password_file": "EDAEMON_MQTT__PASSWORD_FILE"}
_HOST_NAME = re.compile(r"(?![\d.]+$)[\w-]{1,63}(\.[\w-]{1,63})*\.?", re.ASCII)
_MOST_ENTRIES = 1000


class _Sections(BaseModel):
    """The tables that the daemon's settings have too."""

    mqtt: MqttSettings = MqttSettings()
    log: LogSettings = LogSettings()


def load_map(path: Path) -> RegisterMap:
    """Raises InputError."""
    values, problems = read_settings_file(path), list[str]()
    fields = Fields(values, str(path), _KEYS, problems, _HINTS)
    site, sections = _site(fields), _sections(values, path, problems)
    if isinstance(values.get("devices"), dict):
        fields.complain("devices must be a list; begin each device with [[devices]]")
    elif not values.get("devices"):
        fields.complain("there are no devices; begin each with [[devices]]")
    tables = [] if isinstance(values.get("devices"), dict) else fields.items("devices", _MOST_ENTRIES)
    devices = [_device(fields, table, number) for number, table in enumerate(tables, 1)]
    for problem in (*_repeats(devices), *_shared_addresses(devices)):
        fields.complain(problem)
    if problems:
        raise InputError(*dict.fromkeys(problems))
    return RegisterMap(site, sections.mqtt, sections.log, tuple(devices))


def _site(fields: Fields) -> str:
    site = fields.text("site")
    try:
        return "default" if site is None else check_site(site)
    except ValueError as error:
        fields.complain(f"site {error}")
        return ""


def _sections(values: dict[str, Any], path: Path, problems: list[str]) -> _Sections:
    """Of the environment, only a password is read, and only for a login that lacks one. The rest is the daemon's."""
    mqtt = values.get("mqtt", {})
    variables: dict[str, str] = {}
    if isinstance(mqtt, dict) and "username" in mqtt and not mqtt.keys() & _PASSWORD_VARIABLES.keys():
        variables = {key: name for key, name in _PASSWORD_VARIABLES.items() if os.environ.get(name)}
        mqtt = mqtt | {key: os.environ[name] for key, name in variables.items()}
    if isinstance(mqtt, dict) and "unit_topics" in mqtt:
        problems.append(f"{path}: mqtt.unit_topics is only for the daemon; leave it out")
    try:
        sections = _Sections(mqtt=mqtt, log=values.get("log", {}))
        broker_of(sections.mqtt)
    except ValidationError as error:
        problems += [explain(detail, path, variables.values()) for detail in error.errors()]
    except InputError as error:
        problems.append(f"{path}: {error}")
    else:
        return sections
    return _Sections()


def _device(top: Fields, table: object, number: int) -> Device:
    """After a mistake, it is good only for finding more of them. Its host is empty if its address is in doubt."""
    name = table.get("name") if isinstance(table, dict) else None
    name = str(name) if is_name(name) else f"number {number}"
    fields = top.child(table, f"device {name}", _DEVICE_KEYS, _DEVICE_HINTS)
    fields.name("name", required=True)
    before = len(fields.problems)
    host, port, device_id = _host(fields), whole(fields, "port", 1, 65_535), whole(fields, "device_id", 0, 255)
    host = host if len(fields.problems) == before else ""
    poll_s, timeout_s = between(fields, "poll_s", 0.05, 3600), between(fields, "timeout_s", 0.05, 60)
    repeat_s = between(fields, "repeat_s", 0.05, 1e8)
    word_order = (choice(fields, "word_order", WORD_ORDERS) or WORD_ORDERS[0]) if "word_order" in fields else None
    if isinstance(table, dict) and not (table.get("reads") or table.get("writes")):
        fields.complain("has no reads and no writes")
    reads = [read_entry(fields, each, k, word_order) for k, each in enumerate(_entries(fields, "reads"), 1)]
    writes = [write_entry(fields, each, k, word_order) for k, each in enumerate(_entries(fields, "writes"), 1)]
    device = Device(
        name=name,
        host=host,
        port=port or 502,
        device_id=1 if device_id is None else device_id,
        poll_s=poll_s or 1.0,
        timeout_s=timeout_s or 1.0,
        repeat_s=repeat_s or 10.0,
        reads=tuple(filter(None, reads)),
        writes=tuple(filter(None, writes)),
    )
    for problem in _overlaps(device):
        fields.complain(problem)
    return device


def _entries(fields: Fields, key: str) -> list[object]:
    if isinstance(fields.raw(key), dict):
        fields.complain(f"{key} must be a list; begin each entry with [[devices.{key}]]")
        return []
    return fields.items(key, _MOST_ENTRIES)


def _host(fields: Fields) -> str:
    host = fields.text("host", required=True)
    with contextlib.suppress(ValueError):
        return str(ipaddress.ip_address(host or ""))
    if host is not None and not _HOST_NAME.fullmatch(host):
        fields.complain(f"host {shown(host)} is not an IP address or a name; give it with no scheme and no port")
    return (host or "").lower()


def _overlaps(device: Device) -> Iterator[str]:
    for index, write in enumerate(device.writes):
        for other in device.writes[:index]:
            own, theirs = write.register, other.register
            if own.table == theirs.table and (shared := max(own.address, theirs.address)) < min(own.end, theirs.end):
                yield f"{other.signal} and {write.signal} are both written to {own.table} {shared}"


def _repeats(devices: Sequence[Device]) -> Iterator[str]:
    for name, count in Counter(device.name for device in devices).items():
        if count > 1:
            yield f"{count} devices are named {name}"
    readers: dict[Signal, list[str]] = {}
    for device in devices:
        for read in device.reads:
            readers.setdefault(read.signal, []).append(f"device {device.name}, {read.register}")
    for signal, places in readers.items():
        if len(places) > 1:
            yield f"{signal} is read from {' and from '.join(places)}; keep one"


def _shared_addresses(devices: Sequence[Device]) -> Iterator[str]:
    known = [device for device in devices if device.host]
    sharing, first = Counter((device.host, device.port) for device in known), dict[tuple[str, int, int], Device]()
    for device in known:
        other = first.setdefault((device.host, device.port, device.device_id), device)
        if other is not device:
            yield f"devices {other.name} and {device.name} have the same host, port and device_id; make them one"
        if device.device_id == 0 and device.writes and sharing[device.host, device.port] > 1:
            yield f"device {device.name}: device_id is 0, so a gateway would send its writes to every device"
