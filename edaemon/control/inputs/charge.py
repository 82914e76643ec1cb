"""A battery's reported charge: its payload, and whether it is plausible."""

from typing import Any

from edaemon.control.inputs.payloads import time_field
from edaemon.control.rejection import Rejected
from edaemon.model.errors import shown
from edaemon.model.numbers import finite, plain

_ROUNDING = 0.02  # by which an honest report may pass empty or full


def parse_soc(body: object) -> tuple[float, float | None]:
    """The charge and its ts. Raises Rejected."""
    fields: dict[str, Any] = body if isinstance(body, dict) else {"soc": body}
    if (soc := finite(fields.get("soc"))) is None:
        raise Rejected("malformed", f'a charge is a number from 0 to 1, bare or like {{"soc": 0.8}}, not {shown(body)}')
    if not -_ROUNDING <= soc <= 1 + _ROUNDING:
        hint = '; if it is in percent, give its entry in inputs unit = "%"' if 1 < soc <= 100 else ""
        raise Rejected("out_of_range", f"a charge of {plain(soc)} is outside the allowed range, 0 to 1{hint}")
    return min(max(soc, 0.0), 1.0), time_field(fields, "ts")
