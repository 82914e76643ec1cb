import pytest

import edaemon
from edaemon.plan.site import mixed_integer, planner
from edaemon.plan.site.problem import Found


def _only(monkeypatch, method):
    if method == "highs":
        monkeypatch.setattr(planner, "merge_through_time", lambda *_: Found())
    if method == "merge":
        monkeypatch.setattr(mixed_integer, "solve_with_highs", lambda *_: pytest.fail("HiGHS was needed"))


@pytest.fixture
def planned(monkeypatch):
    """Plans by one method, or by the product's choice, and checks the result."""

    def plan(data, demands_mw, method=None, **options):
        fleet = edaemon.parse_fleet(data)
        with monkeypatch.context() as patch:
            _only(patch, method)
            schedule = edaemon.schedule(fleet, demands_mw, **options)
        series = {key: options.get(key) for key in ("limits", "prices", "reserve_mw")}
        assert edaemon.check(fleet, schedule, **series) == []
        return schedule

    return plan


@pytest.fixture(params=["merge", "highs"])
def either(request, planned):
    """Plans by each method in turn."""
    return lambda data, demands_mw, **options: planned(data, demands_mw, request.param, **options)
