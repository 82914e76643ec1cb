"""Plants that nobody chose. `make bench` judges many more."""

import pytest

from tests.support.random_plants import RandomPlant


@pytest.mark.parametrize("seed", range(24))
def test_no_unit_is_flagged_while_all_are_healthy_and_a_trip_is_found(seed):
    verdict = RandomPlant(seed).judge()
    assert verdict.flagged_when_healthy == set(), verdict.kind
    assert verdict.kind["failure"] != "trip" or verdict.late_intervals <= 3, verdict.kind
