"""An entry of `outputs`: one value of the setpoints, on a device's own topic and in its own form."""

import math
import re
from functools import cached_property
from typing import Annotated, Literal

from pydantic import BeforeValidator, Field, PlainValidator, ValidationInfo, field_validator

from edaemon.model.numbers import finite
from edaemon.service.settings.payload import PLACE, Value, as_text, filled, json_error
from edaemon.service.settings.values import PER_MW, Number, Seconds, Section, Topic, not_a_flag, unit_in

OUTPUT = re.compile("units/.+/(mw|ceiling_mw|run)", re.DOTALL)
_LONGEST_TEXT = 10_000


def _value(value: object) -> Value:
    if isinstance(value, bool) or (isinstance(value, str) and 0 < len(value) <= _LONGEST_TEXT):
        return value
    if (number := finite(value)) is None:
        raise ValueError("must be a number, true, false or some text")
    return number


_Value = Annotated[Value, PlainValidator(_value)]


class OutputMapping(Section):
    """Each rule is checked with its own key, so that one mistake hides no other."""

    source: str = Field(alias="from")
    topic: Topic
    unit: Literal["MW", "kW", "W", "%"] = "MW"
    scale: Annotated[Number, Field(ge=-1e9, le=1e9)] = 1.0
    decimals: Annotated[int, BeforeValidator(not_a_flag), Field(ge=0, le=12)] | None = None
    payload: Annotated[str, Field(max_length=_LONGEST_TEXT)] = PLACE
    on: _Value = True
    off: _Value = False
    deadband: Annotated[Number, Field(ge=0)] = 0.0
    repeat_s: Seconds | None = None
    on_lapse: _Value | None = None

    @field_validator("source")
    @classmethod
    def _is_an_output(cls, source: str) -> str:
        if not OUTPUT.fullmatch(source):
            raise ValueError("must be units/<id>/mw, units/<id>/ceiling_mw or units/<id>/run")
        return source

    @field_validator("topic")
    @classmethod
    def _is_not_the_brokers(cls, topic: str) -> str:
        if topic.upper().startswith(("$SYS/", "$SHARE/", "$CONTROL/")):
            raise ValueError("is one of the broker's own")
        return topic

    @field_validator("unit", "scale", "decimals", "deadband", "on", "off")
    @classmethod
    def _fits_the_source(cls, value: object, info: ValidationInfo) -> object:
        is_for_run = info.field_name in ("on", "off")
        if "source" in info.data and info.data["source"].endswith("/run") != is_for_run:
            raise ValueError("is only for units/<id>/run" if is_for_run else "is only for a power; run has on and off")
        if info.field_name == "scale" and value == 0:
            raise ValueError("is 0, which would make every value 0")
        return value

    @field_validator("on_lapse")
    @classmethod
    def _is_no_flag_for_a_power(cls, value: Value | None, info: ValidationInfo) -> Value | None:
        if isinstance(value, bool) and info.data.get("source", "").endswith("mw"):
            raise ValueError("must be a power, not true or false; leave it out to send nothing")
        return value

    @field_validator("payload")
    @classmethod
    def _has_a_place(cls, payload: str) -> str:
        if PLACE not in payload:
            raise ValueError(f"must have {PLACE} in it, where the value goes")
        if '"' in payload and payload.lstrip().startswith(("{", "[")) and (error := json_error(payload)):
            raise ValueError(f"looks like JSON, but is not: {error}")
        return payload

    @property
    def unit_id(self) -> str:
        return unit_in(self.source) or ""

    @property
    def key(self) -> str:
        """In the unit's setpoint."""
        return self.source.rpartition("/")[2]

    def value_of(self, setpoint: bool | float, p_max: float) -> Value:
        if isinstance(setpoint, bool):
            return self.on if setpoint else self.off
        value = setpoint * (100 / p_max if self.unit == "%" else PER_MW[self.unit]) * self.scale
        return float(as_text(value, self.decimals))

    @property
    def lapse_value(self) -> Value | None:
        """For `run`, true and false stand for `on` and `off`."""
        is_command = self.key == "run" and isinstance(self.on_lapse, bool)
        return self.value_of(bool(self.on_lapse), math.nan) if is_command else self.on_lapse

    def payload_of(self, value: Value) -> bytes:
        return filled(self.payload, value, self.decimals, is_json=self._is_json).encode()

    @cached_property
    def _is_json(self) -> bool:
        return self.payload.strip() != PLACE and json_error(self.payload) is None
