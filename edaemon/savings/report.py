"""A comparison as one HTML file that needs nothing else."""

from datetime import UTC, datetime

import numpy as np

from edaemon.display.figures import fixed
from edaemon.display.markup import Markup, chart, document, table, tag, tiles
from edaemon.model.fleet import Fleet
from edaemon.model.wire import Json
from edaemon.savings.wording import Rows, by_day, by_unit, cost_places, duration, share, statements, totals, verdict

_PAIRS = "a pair is actual → advised"


def report(result: Json, fleet: Fleet) -> str:
    title, money = f"What edaemon would have saved: {fleet.name}", fleet.currency or ""
    span = f"{result['days'][0]['day']} to {result['days'][-1]['day']}; days are in {result['timezone']}"
    left_h, stated = sum(each["hours"] for each in result["left_out"]), list(statements(result, fleet))
    decimals = cost_places(result, fleet)
    facts = (
        ("Actual cost", fixed(result["actual_cost"], decimals), money),
        ("Advised cost", fixed(result["advised_cost"], decimals), money),
        ("Saving", fixed(result["saving"], decimals), share(result)),
        ("Compared", duration(result["hours"]), f"{duration(left_h)} left out" if left_h else "nothing left out"),
    )
    parts = (
        tag("header", tag("h1", title), tag("span", span * result["dated"], class_="soft")),
        tag(
            "div",
            tag("strong", verdict(result, fleet)),
            tag("ul", *(tag("li", each) for each in stated)),
            class_=f"banner {'good' if result['saving'] > 0 else 'warn'}",
        ),
        tiles(facts),
        tag("div", chart("saving", "Saving so far", money), chart("cost", "Cost of each day", money), class_="pair"),
        _section("Totals", "both are priced on the fleet file's curves", totals(result, fleet)),
        _section("By unit", _PAIRS, by_unit(result, fleet)),
        _section("By day", _PAIRS, by_day(result, fleet)),
    )
    return document(title, parts, _charts(result))


def _section(heading: str, remark: str, rows: Rows) -> Markup:
    listed = tag("div", table(*rows, numbers_from=1), class_="log long wide")
    return tag("section", tag("h2", f"{heading} ", tag("small", remark)), listed)


def _charts(result: Json) -> Json:
    """A day with nothing to compare has no cost."""
    by_time = {datetime.fromisoformat(each["day"]).replace(tzinfo=UTC).timestamp(): each for each in result["days"]}
    times = np.arange(min(by_time), max(by_time) + 86_401, 86_400)
    days = [by_time.get(time) for time in times[:-1].tolist()]
    axis = {"times": (times if result["dated"] else (times - times[0]) / 3600).tolist(), "undated": not result["dated"]}
    so_far = np.cumsum([0.0, *(each["saving"] if each else 0.0 for each in days)]).round(4).tolist()
    costs = [
        {"label": side, "values": [each and round(each[f"{side}_cost"], 4) for each in (*days, days[-1])]}
        for side in ("actual", "advised")
    ]
    return {
        "saving": axis | {"bands": [], "lines": [{"label": "saving", "values": so_far}], "sloped": True},
        "cost": axis | {"bands": [], "lines": costs},
    }
