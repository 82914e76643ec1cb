"""JSON as it goes out in messages."""

import json
from typing import Any

Json = dict[str, Any]

_ENCODER = json.JSONEncoder(separators=(",", ":"), allow_nan=False, check_circular=False)


def encode(body: object) -> bytes:
    """Bytes pass as they are, and None is the empty message."""
    return body if isinstance(body, bytes) else b"" if body is None else _ENCODER.encode(body).encode()
