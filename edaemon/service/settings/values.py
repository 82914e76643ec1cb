"""The kinds of value that several settings share."""

import re
from typing import Annotated

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field

from edaemon.service.mqtt import RESERVED

PER_MW = {"MW": 1.0, "kW": 1e3, "W": 1e6}


def not_a_flag(value: object) -> object:
    if isinstance(value, bool):
        raise ValueError("must be a number, not true or false")
    return value


def _one_topic(topic: str) -> str:
    if not 0 < len(topic) <= 10_000 or RESERVED.search(re.sub("[/%]", "", topic)):
        raise ValueError("must be one topic, in printable text without the wildcards + and #")
    return topic


Number = Annotated[float, BeforeValidator(not_a_flag)]
Seconds = Annotated[Number, Field(gt=0, le=1e8)]
Topic = Annotated[str, AfterValidator(_one_topic)]


class Section(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)


def unit_in(address: str) -> str | None:
    """The id in `units/<id>/mw` and its like. It may have slashes of its own."""
    return address.removeprefix("units/").rpartition("/")[0] or None
