import json

import pytest

from edaemon.service.mqtt.encoding import encode_quickly


@pytest.mark.parametrize("value", [0.1 + 0.2, 1e-7, -0.0, 1e22, 2**60, None, 'é"\\\n', "\ud800", "NaN", {"a": [1.5]}])
def test_a_message_reads_back_exactly(value):
    assert json.loads(encode_quickly({"id": value})) == {"id": value}


@pytest.mark.parametrize("value", ["nan", "inf", "-inf"])
def test_a_number_that_json_cannot_hold_is_never_sent(value):
    with pytest.raises(ValueError, match="JSON"):
        encode_quickly({"mw": float(value)})
