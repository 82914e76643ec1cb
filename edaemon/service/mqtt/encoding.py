"""JSON for the messages that go out with every dispatch."""

import contextlib

import pydantic_core

from edaemon.model.wire import encode


def encode_quickly(body: dict[str, object]) -> bytes:
    """pydantic's encoder is several times quicker with floats. Whatever it cannot write strictly goes the slow way."""
    with contextlib.suppress(ValueError):  # half of a surrogate pair, in a demand's id
        data = pydantic_core.to_json(body)
        if b"NaN" not in data and b"Infinity" not in data:
            return data
    return encode(body)
