"""Reads the settings: flags over the environment over a TOML file."""

import os
import re
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any

from pydantic import BaseModel, ValidationError
from pydantic_settings import BaseSettings, InitSettingsSource, PydanticBaseSettingsSource, SettingsError

from edaemon.files import bundled
from edaemon.files.fleet_reader import load_fleet
from edaemon.files.text import MEGABYTE, parse_toml, read_text
from edaemon.model.errors import InputError, shown, suggestion
from edaemon.model.fleet import Fleet
from edaemon.service.settings.mappings import mapping_problems
from edaemon.service.settings.models import PREFIX, InputMapping, Settings
from edaemon.service.settings.outputs import OutputMapping

# What Kubernetes and Docker put in the environment for a service whose name starts with edaemon.
_SERVICE_LINK = re.compile(r"\w*(_SERVICE_(HOST|PORT)\w*=.*|_PORT_\d+_\w+=.*|_PORT=(tcp|udp)://.*)")
_LISTS: dict[str, type[BaseModel]] = {"inputs": InputMapping, "outputs": OutputMapping}


def load_settings(config: Path | None, flags: Mapping[str, Any]) -> Settings:
    """Raises InputError with every mistake, each named with where it was written."""
    from_file = read_settings_file(config) if config else {}

    class Layered(Settings):
        @classmethod
        def settings_customise_sources(
            cls,
            settings_cls: type[BaseSettings],
            init_settings: PydanticBaseSettingsSource,
            env_settings: PydanticBaseSettingsSource,
            dotenv_settings: PydanticBaseSettingsSource,
            file_secret_settings: PydanticBaseSettingsSource,
        ) -> tuple[PydanticBaseSettingsSource, ...]:
            return init_settings, env_settings, InitSettingsSource(settings_cls, from_file)

    problems = list(_unknown_variables())
    try:
        settings = Layered(**flags)
    except ValidationError as error:
        problems += [explain(detail, config, os.environ) for detail in error.errors()]
    except SettingsError as error:
        problems.append(f"environment: {error}")
    if problems:
        written = {**from_file, **flags}
        fleet = _fleet_if_sound(flags.get("fleet") or os.environ.get(_variable("fleet")) or written.get("fleet"))
        problems += [f"{config or 'settings'}: {problem}" for problem in mapping_problems(written, fleet)]
        raise InputError(*dict.fromkeys(problems))
    return settings


def check_mappings(settings: Settings, fleet: Fleet) -> None:
    """Raises InputError with every entry of `inputs` and `outputs` that does not fit the others or the fleet."""
    written = settings.model_dump(include={"site", "inputs", "outputs"}, by_alias=True)
    if problems := list(mapping_problems(written, fleet)):
        raise InputError(*dict.fromkeys(problems))


def _fleet_if_sound(source: object) -> Fleet | None:
    """Its own mistakes are told once the settings have none."""
    try:
        return load_fleet(source) if isinstance(source, str) else None
    except InputError:
        return None


def setting_names(model: type[BaseModel] = Settings) -> Iterator[str]:
    for name, field in model.model_fields.items():
        if isinstance(field.default, BaseModel):
            yield from (f"{name}.{inner}" for inner in setting_names(type(field.default)))
        else:
            yield name


def read_settings_file(config: Path) -> dict[str, Any]:
    """Paths in the file are taken from its own folder, wherever the daemon is started."""
    values = parse_toml(read_text(config, MEGABYTE), str(config))
    for table in (values, values.get("mqtt"), values.get("failover")):
        for key, value in table.items() if isinstance(table, dict) else ():
            if key.endswith(("_dir", "_file")) and isinstance(value, str):
                table[key] = config.parent / os.path.expanduser(value)  # type: ignore[index]  # noqa: PTH111
    if isinstance(values.get("fleet"), str):
        values["fleet"] = _beside(config, values["fleet"], ".toml")
    if isinstance(values.get("schedule"), dict) and isinstance(values["schedule"].get("profile"), str):
        values["schedule"]["profile"] = _beside(config, values["schedule"]["profile"], ".csv")
    return values


def _beside(config: Path, name: str, suffix: str) -> str:
    path = config.parent / os.path.expanduser(name)  # noqa: PTH111
    return name if name in bundled.names(suffix) and not path.is_file() else str(path.absolute())


def _variable(setting: str) -> str:
    return PREFIX + setting.upper().replace(".", "__")


def _unknown_variables() -> Iterator[str]:
    """pydantic-settings passes over these, and a misspelt one would silently leave a default in force."""
    for name, value in os.environ.items():
        section = name.upper().removeprefix(PREFIX).partition("__")[0].lower()
        ours = name.upper().startswith(PREFIX) and not _SERVICE_LINK.fullmatch(f"{name}={value}")
        if ours and section not in Settings.model_fields:
            yield f"environment: unknown setting {name}; {suggestion(name, map(_variable, setting_names()))}"


def explain(detail: Mapping[str, Any], config: Path | None, variables: Iterable[str]) -> str:
    """One of pydantic's errors in words. `variables` names those of the environment that were read."""
    if not detail["loc"]:
        return f"{config or 'settings'}: {detail['ctx']['error']}"
    setting = ".".join(map(str, detail["loc"]))
    known = list(setting_names())
    if detail["loc"][0] in _LISTS and len(detail["loc"]) > 1:
        name, index, *keys = detail["loc"]
        setting = ": ".join([f"{name}, entry {index + 1}", *keys])
        known = [field.alias or key for key, field in _LISTS[name].model_fields.items()]
    in_environment = any(name.upper() == _variable(setting) for name in variables)
    where = f"environment: {_variable(setting)}" if in_environment else f"{config or 'settings'}: {setting}"
    if detail["type"] == "extra_forbidden" and setting.partition(".")[2] in known:
        return f"{where} is not a setting; put {setting.partition('.')[2]} above the first table"
    if detail["type"] == "extra_forbidden":
        return f"{where} is not a setting; {suggestion(setting.rpartition(': ')[2], known)}"
    if detail["type"] == "missing":
        return f"{where} is missing"
    if detail["type"] == "value_error":
        return f"{where} {detail['ctx']['error']}"
    if setting in _LISTS and isinstance(detail["input"], dict):
        return f"{where} must be a list; begin each entry with [[{setting}]]"
    if detail["type"] == "model_type":
        return f"{where} must be a table of settings, like [{setting}]"
    if setting in ("mqtt.password", "mqtt.url"):  # the value is not for a log
        return f"{where} must be text, in quotes"
    return f"{where} is {shown(detail['input'])}; {detail['msg'].replace('Input', 'it', 1)}"
