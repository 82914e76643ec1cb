"""The daemon's settings: flags over the environment over a TOML file."""

import os
import re
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Annotated, Any, Literal

import platformdirs
from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, ValidationError, field_validator
from pydantic_settings import (
    BaseSettings,
    InitSettingsSource,
    PydanticBaseSettingsSource,
    SettingsConfigDict,
    SettingsError,
)

from edaemon.control.policy import Clock, Policy
from edaemon.files import bundled
from edaemon.files.fields import is_name
from edaemon.files.text import MEGABYTE, parse_toml, read_text
from edaemon.model.dispatch import Goal
from edaemon.model.errors import InputError, shown, suggestion
from edaemon.service.address import parse_broker_url
from edaemon.service.mqtt import Protocol
from edaemon.service.topics import RESERVED

_PREFIX = "EDAEMON_"
# What Kubernetes and Docker put in the environment for a service whose name starts with edaemon.
_SERVICE_LINK = re.compile(r"\w*(_SERVICE_(HOST|PORT)\w*=.*|_PORT_\d+_\w+=.*|_PORT=(tcp|udp)://.*)")


def _not_a_flag(value: object) -> object:
    if isinstance(value, bool):
        raise ValueError("must be a number, not true or false")
    return value


Number = Annotated[float, BeforeValidator(_not_a_flag)]
Seconds = Annotated[Number, Field(gt=0, le=1e8)]


class _Section(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)


class MqttSettings(_Section):
    url: str = "mqtt://127.0.0.1:1883"
    protocol: Annotated[Protocol, BeforeValidator(str)] = "5"
    unit_topics: bool = True

    @field_validator("url")
    @classmethod
    def _is_a_broker(cls, url: str) -> str:
        parse_broker_url(url)
        return url


class HttpSettings(_Section):
    host: Annotated[str, Field(min_length=1)] = "127.0.0.1"
    port: Annotated[int, BeforeValidator(_not_a_flag), Field(ge=0, le=65535)] = 9470


class DispatchSettings(_Section):
    interval_s: Seconds = 300.0
    stale_after_s: Seconds | None = None
    switch_margin: Annotated[Number, Field(ge=0)] = 0.0
    assume_positions: bool = False
    goal: Goal = "cost"
    emission_price: Annotated[Number, Field(ge=0)] | None = None
    effort: Annotated[Number, Field(gt=0, le=1e6)] = 1.0


class DemandSettings(_Section):
    min_mw: Number | None = None
    max_mw: Number | None = None


class ScheduleSettings(_Section):
    profile: str | None = None
    horizon_h: Annotated[Number, Field(gt=0, le=8784)] = 24.0
    roll_every_s: Seconds = 3600.0
    time_limit_s: Seconds | None = None


class LogSettings(_Section):
    level: Annotated[Literal["debug", "info", "warning", "error"], BeforeValidator(lambda v: str(v).lower())] = "info"


class Settings(BaseSettings):
    model_config = SettingsConfigDict(env_prefix=_PREFIX, env_nested_delimiter="__", extra="forbid", frozen=True)

    fleet: str | None = None
    site: str = "default"
    state_dir: Path = Field(default_factory=lambda: platformdirs.user_state_path("edaemon"))
    clock: Clock = "wall"
    mqtt: MqttSettings = MqttSettings()
    http: HttpSettings = HttpSettings()
    dispatch: DispatchSettings = DispatchSettings()
    demand: DemandSettings = DemandSettings()
    schedule: ScheduleSettings = ScheduleSettings()
    log: LogSettings = LogSettings()

    @field_validator("site")
    @classmethod
    def _is_one_topic_level(cls, site: str) -> str:
        return check_site(site)

    def policy(self) -> Policy:
        dispatch = self.dispatch
        return Policy(
            clock=self.clock,
            interval_s=dispatch.interval_s,
            stale_after_s=dispatch.stale_after_s or 3 * dispatch.interval_s,
            assume_positions=dispatch.assume_positions,
            effort=dispatch.effort,
            switch_margin=dispatch.switch_margin,
            horizon_h=self.schedule.horizon_h,
            roll_every_s=self.schedule.roll_every_s,
            time_limit_s=self.schedule.time_limit_s,
            min_demand_mw=self.demand.min_mw,
            max_demand_mw=self.demand.max_mw,
        )


def check_site(site: str) -> str:
    if not is_name(site) or RESERVED.search(site):
        raise ValueError("must be one level of a topic: printable text without /, +, # or %")
    return site


def load_settings(config: Path | None, flags: Mapping[str, Any]) -> Settings:
    """Raises InputError with every mistake, each named with where it was written."""
    from_file = _read(config) if config else {}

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
        problems += [_explain(detail, config) for detail in error.errors()]
    except SettingsError as error:
        problems.append(f"environment: {error}")
    if problems:
        raise InputError(*dict.fromkeys(problems))
    return settings


def setting_names(model: type[BaseModel] = Settings) -> Iterator[str]:
    for name, field in model.model_fields.items():
        if isinstance(field.default, BaseModel):
            yield from (f"{name}.{inner}" for inner in setting_names(type(field.default)))
        else:
            yield name


def _read(config: Path) -> dict[str, Any]:
    """Paths in the file are taken from its own folder, wherever the daemon is started."""
    values = parse_toml(read_text(config, MEGABYTE), str(config))
    if isinstance(values.get("state_dir"), str):
        values["state_dir"] = config.parent / os.path.expanduser(values["state_dir"])  # noqa: PTH111
    if isinstance(values.get("fleet"), str):
        values["fleet"] = _beside(config, values["fleet"], ".toml")
    if isinstance(values.get("schedule"), dict) and isinstance(values["schedule"].get("profile"), str):
        values["schedule"]["profile"] = _beside(config, values["schedule"]["profile"], ".csv")
    return values


def _beside(config: Path, name: str, suffix: str) -> str:
    path = config.parent / os.path.expanduser(name)  # noqa: PTH111
    return name if name in bundled.names(suffix) and not path.is_file() else str(path.absolute())


def _variable(setting: str) -> str:
    return _PREFIX + setting.upper().replace(".", "__")


def _unknown_variables() -> Iterator[str]:
    """pydantic-settings passes over these, and a misspelt one would silently leave a default in force."""
    for name, value in os.environ.items():
        section = name.upper().removeprefix(_PREFIX).partition("__")[0].lower()
        ours = name.upper().startswith(_PREFIX) and not _SERVICE_LINK.fullmatch(f"{name}={value}")
        if ours and section not in Settings.model_fields:
            yield f"environment: unknown setting {name}; {suggestion(name, map(_variable, setting_names()))}"


def _explain(detail: Mapping[str, Any], config: Path | None) -> str:
    setting = ".".join(map(str, detail["loc"]))
    in_environment = any(name.upper() == _variable(setting) for name in os.environ)
    where = f"environment: {_variable(setting)}" if in_environment else f"{config or 'settings'}: {setting}"
    if detail["type"] == "extra_forbidden":
        return f"{where} is not a setting; {suggestion(setting, setting_names())}"
    if detail["type"] == "value_error":
        return f"{where} {detail['ctx']['error']}"
    if detail["type"] == "model_type":
        return f"{where} must be a table of settings, like [{setting}]"
    return f"{where} is {shown(detail['input'])}; {detail['msg'].replace('Input', 'it', 1)}"
