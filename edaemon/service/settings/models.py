"""The daemon's settings, and what each may be."""

import hashlib
import re
import socket
from datetime import tzinfo
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal, Self

import platformdirs
from pydantic import BeforeValidator, Field, SecretStr, field_validator, model_validator
from pydantic_settings import BaseSettings, SettingsConfigDict

from edaemon.files.fields import is_name
from edaemon.files.load.text.zones import parse_zone
from edaemon.model.dispatch import Goal
from edaemon.model.errors import InputError, shown
from edaemon.service.mqtt import RESERVED, BrokerAddress, Protocol, Topics, parse_broker_url, parse_etcd_url
from edaemon.service.settings.outputs import OutputMapping
from edaemon.service.settings.values import Number, Seconds, Section, Topic, not_a_flag, unit_in

if TYPE_CHECKING:
    from edaemon.control import Policy

PREFIX = "EDAEMON_"

_SHADOW_PORT = 9471
INPUT = re.compile("demand|prices|forecast|units/.+/(mw|potential_mw|soc|state)")
_HOST = re.compile(r"\*|[\w.-]+|\[?[\da-fA-F]*:[\da-fA-F]*:[\da-fA-F:.]*\]?", re.ASCII)


def _listed(names: object) -> object:
    """In the environment, a list is parted by commas."""
    return [name.strip() for name in names.split(",") if name.strip()] if isinstance(names, str) else names


class TlsFiles(Section):
    ca_file: Path | None = None
    cert_file: Path | None = None
    key_file: Path | None = None

    def _check_files(self, *, uses_tls: bool, schemes: str) -> None:
        if (self.ca_file or self.cert_file) and not uses_tls:
            raise ValueError(f"has certificates, but no {schemes} URL to use them with")
        if self.key_file and not self.cert_file:
            raise ValueError("has a key_file, but no cert_file")


class MqttSettings(TlsFiles):
    url: str = "mqtt://127.0.0.1:1883"
    username: Annotated[str, Field(min_length=1, max_length=1000)] | None = None
    password: SecretStr | None = None
    password_file: Path | None = None
    protocol: Annotated[Protocol, BeforeValidator(str)] = "5"
    qos: Annotated[int, BeforeValidator(not_a_flag), Field(ge=0, le=1)] = 1
    retain: bool = True
    unit_topics: bool = True

    @field_validator("url")
    @classmethod
    def _is_a_broker(cls, url: str) -> str:
        parse_broker_url(url)
        return url

    @model_validator(mode="after")
    def _is_coherent(self) -> Self:
        self._check_files(uses_tls=self.address.tls, schemes="mqtts:// or wss://")
        if self.password and self.password_file:
            raise ValueError("has both a password and a password_file; give one")
        if (self.password or self.password_file) and not self.username:
            raise ValueError("has a password, but no username")
        return self

    @property
    def address(self) -> BrokerAddress:
        return parse_broker_url(self.url)


class HttpSettings(Section):
    host: Annotated[str, Field(min_length=1)] = "127.0.0.1"
    port: Annotated[int, BeforeValidator(not_a_flag), Field(ge=0, le=65535)] = 9470
    allowed_hosts: Annotated[tuple[str, ...] | None, BeforeValidator(_listed)] = None

    @field_validator("allowed_hosts")
    @classmethod
    def _are_names(cls, names: tuple[str, ...] | None) -> tuple[str, ...] | None:
        for name in names or ():
            if not _HOST.fullmatch(name):
                raise ValueError(f"has {shown(name)}; give names or addresses with no scheme or port, or * for any")
        return names


class DispatchSettings(Section):
    interval_s: Seconds = 300.0
    stale_after_s: Seconds | None = None
    switch_margin: Annotated[Number, Field(ge=0)] = 0.0
    assume_positions: bool = False
    follow_tolerance: Annotated[Number, Field(gt=0, le=10)] = 0.02
    goal: Goal = "cost"
    emission_price: Annotated[Number, Field(ge=0)] | None = None
    effort: Annotated[Number, Field(gt=0, le=1e6)] = 1.0


class DemandSettings(Section):
    source: Literal["topic", "units"] = "topic"
    min_mw: Number | None = None
    max_mw: Number | None = None


class ScheduleSettings(Section):
    profile: str | None = None
    horizon_h: Annotated[Number, Field(gt=0, le=8784)] = 24.0
    roll_every_s: Seconds = 3600.0
    time_limit_s: Seconds | None = None
    learn: bool | None = None


class StoreSettings(Section):
    keep_days: Annotated[Number, Field(gt=0, le=1e6)] = 30.0
    max_mb: Annotated[Number, Field(ge=1, le=1e9)] = 1000.0


class FailoverSettings(TlsFiles):
    etcd: tuple[str, ...] | None = None
    lease_s: Annotated[Number, Field(ge=1, le=3600)] = 5.0
    instance: str | None = None

    @field_validator("etcd", mode="before")
    @classmethod
    def _are_members(cls, urls: object) -> object:
        urls = _listed(urls)
        return [parse_etcd_url(str(url)) for url in urls] if isinstance(urls, list | tuple) else urls

    @field_validator("instance")
    @classmethod
    def _is_one_topic_level(cls, instance: str | None) -> str | None:
        return instance if instance is None else check_site(instance)

    @model_validator(mode="after")
    def _is_coherent(self) -> Self:
        self._check_files(uses_tls=any(url.startswith("https") for url in self.etcd or ()), schemes="https://")
        return self


class InputMapping(Section):
    """Where an input is read from, if not from its own topic in its own form."""

    to: str
    topic: Topic | None = None
    field: Annotated[str, Field(min_length=1)] | None = None
    ts_field: Annotated[str, Field(min_length=1)] | None = None
    unit: Literal["MW", "kW", "W", "%"] = "MW"
    scale: Annotated[Number, Field(ge=-1e9, le=1e9)] = 1.0
    part: Annotated[str, Field(min_length=1, max_length=200)] | None = None
    on_change: bool = False

    @field_validator("to")
    @classmethod
    def _is_an_input(cls, to: str) -> str:
        if not INPUT.fullmatch(to):
            raise ValueError(
                "must be demand, units/<id>/mw, units/<id>/potential_mw, units/<id>/soc, units/<id>/state, "
                "prices or forecast"
            )
        return to

    @model_validator(mode="after")
    def _is_coherent(self) -> Self:
        given = {
            "a unit": self.unit != "MW",
            "a scale": self.scale != 1,
            "a part": self.part,
            "on_change": self.on_change,
        }
        if self.is_charge:
            given = {f"the unit {self.unit}": self.unit in ("kW", "W"), "a part": self.part}
        elif self.unit == "%":
            raise ValueError("has the unit %, which only units/<id>/soc takes")
        if not self.is_power and (keys := [key for key, is_given in given.items() if is_given]):
            raise ValueError(f"has {keys[0]}, which only demand, units/<id>/mw and units/<id>/potential_mw take")
        if self.scale == 0:
            raise ValueError("has a scale of 0, which would make every reading 0")
        return self

    @property
    def is_power(self) -> bool:
        return self.to == "demand" or self.to.endswith(("/mw", "/potential_mw"))

    @property
    def is_charge(self) -> bool:
        return self.to.endswith("/soc")

    @property
    def unit_id(self) -> str | None:
        return unit_in(self.to)

    def home(self, topics: Topics) -> str:
        """The input's own topic."""
        leaf = self.to.rpartition("/")[2]
        return str(getattr(topics, leaf)) if self.unit_id is None else topics.unit(self.unit_id, leaf)


class LogSettings(Section):
    level: Annotated[Literal["debug", "info", "warning", "error"], BeforeValidator(lambda v: str(v).lower())] = "info"


class Settings(BaseSettings):
    model_config = SettingsConfigDict(env_prefix=PREFIX, env_nested_delimiter="__", extra="forbid", frozen=True)

    fleet: str | None = None
    site: str = "default"
    mode: Literal["control", "shadow"] = "control"
    state_dir: Path | None = None
    clock: Literal["wall", "message"] = "wall"
    timezone: str | None = None
    mqtt: MqttSettings = MqttSettings()
    http: HttpSettings = HttpSettings()
    dispatch: DispatchSettings = DispatchSettings()
    demand: DemandSettings = DemandSettings()
    schedule: ScheduleSettings = ScheduleSettings()
    store: StoreSettings = StoreSettings()
    failover: FailoverSettings = FailoverSettings()
    inputs: tuple[InputMapping, ...] = ()
    outputs: tuple[OutputMapping, ...] = ()
    log: LogSettings = LogSettings()

    @field_validator("site")
    @classmethod
    def _is_one_topic_level(cls, site: str) -> str:
        return check_site(site)

    @field_validator("timezone")
    @classmethod
    def _is_a_zone(cls, name: str | None) -> str | None:
        try:
            parse_zone(name or "UTC")
        except InputError as error:
            raise ValueError(str(error).removeprefix("--timezone ")) from None
        return name

    @model_validator(mode="after")
    def _is_coherent(self) -> Self:
        live = {
            "failover": self.failover.etcd,
            'demand.source = "units"': self.demand.source == "units",
            "an input with a part or on_change": any(each.part or each.on_change for each in self.inputs),
        }
        if self.clock != "wall" and (needing := [name for name, is_used in live.items() if is_used]):
            raise ValueError(f'{needing[0]} needs clock = "wall"')
        if self.demand.source == "units" and any(each.to == "demand" for each in self.inputs):
            raise ValueError('inputs: an entry is for the demand, but demand.source is "units"; keep one')
        topics = Topics(self.site)
        for each in self.inputs:
            if each.topic and topics.owns(each.topic) and each.topic != each.home(topics):
                raise ValueError(
                    f"inputs: {each.to} cannot come from {each.topic}, which is among the site's own topics"
                )
        return self

    @property
    def zone(self) -> tzinfo:
        return parse_zone(self.timezone or "UTC")

    @property
    def state_folder(self) -> Path:
        """A shadow's sets and charges are not the plant's, so a controller must never go on from them."""
        folder = self.state_dir or platformdirs.user_state_path("edaemon") / f"site-{self.site}"
        return folder / "shadow" if self.mode == "shadow" else folder

    @property
    def topics(self) -> Topics:
        return Topics(self.site, advises=self.mode == "shadow")

    def in_force(self) -> "Settings":
        """A shadow leaves out whatever could command a unit, or take something from a controller beside it."""
        if self.mode == "control":
            return self
        port = self.http.port if "port" in self.http.model_fields_set else _SHADOW_PORT
        mqtt, http = self.mqtt.model_copy(update={"unit_topics": False}), self.http.model_copy(update={"port": port})
        return self.model_copy(update={"mqtt": mqtt, "http": http, "failover": FailoverSettings(), "outputs": ()})

    @property
    def instance(self) -> str:
        return self.failover.instance or f"{RESERVED.sub('-', socket.gethostname())}-{self.fingerprint[:6]}"

    @property
    def fingerprint(self) -> str:
        """The same at each start, and no other daemon's: two on one host have different state folders."""
        facts = socket.gethostname(), self.site, self.failover.instance, str(self.state_folder.absolute())
        return hashlib.sha256(ascii(facts).encode()).hexdigest()

    def policy(self) -> "Policy":
        """Each setting under dispatch and schedule is the policy's field of the same name."""
        from edaemon.control import Policy  # it loads numba, which the bridge has no use for

        named = self.dispatch.model_dump() | self.schedule.model_dump(exclude={"profile"})
        named["stale_after_s"] = self.dispatch.stale_after_s or 3 * self.dispatch.interval_s
        named |= {"demand_source": self.demand.source, "mode": self.mode}
        return Policy(clock=self.clock, min_demand_mw=self.demand.min_mw, max_demand_mw=self.demand.max_mw, **named)


def check_site(site: str) -> str:
    if not is_name(site) or RESERVED.search(site):
        raise ValueError("must be one level of a topic: printable text without /, +, # or %")
    return site
