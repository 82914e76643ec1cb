"""The parts of a report: one HTML file that needs nothing else, in which users' text stays text."""

import html
import json
from collections.abc import Iterable, Sequence

from edaemon.display.files import CHART_SCRIPTS, STYLES, asset
from edaemon.model.wire import Json

MOST_LINES = 3  # of one chart
_MOST_ROWS = 200
_POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'; script-src 'unsafe-inline'"
_DRAW = """
for (const [id, data] of Object.entries(JSON.parse(document.getElementById("charts").textContent))) {
  new Chart(document.getElementById(id), data.bands.length ? 320 : 200).show(data);
}
"""


class Markup(str):
    """Anything else that goes into a tag is escaped."""


def tag(name: str, *children: str, **attributes: str) -> Markup:
    written = "".join(f' {key.rstrip("_")}="{html.escape(value)}"' for key, value in attributes.items())
    inside = "".join(child if isinstance(child, Markup) else html.escape(child) for child in children)
    return Markup(f"<{name}{written}>{inside}</{name}>")


def table(headers: Sequence[str], rows: Iterable[Sequence[str]], numbers_from: int = 99) -> Markup:
    def row(name: str, cells: Sequence[str]) -> Markup:
        return tag("tr", *(tag(name, cell, class_="number" * (k >= numbers_from)) for k, cell in enumerate(cells)))

    return tag("table", tag("thead", row("th", headers)), tag("tbody", *(row("td", each) for each in rows)))


def listing(heading: str, headers: Sequence[str], rows: Sequence[Sequence[str]]) -> Markup:
    count = f"{len(rows):,}{f'; the first {_MOST_ROWS} are listed' * (len(rows) > _MOST_ROWS)}" if rows else "none"
    listed = tag("div", table(headers, rows[:_MOST_ROWS]), class_="log long") if rows else ""
    return tag("section", tag("h2", f"{heading} ", tag("small", count)), listed)


def chart(name: str, heading: str, remark: str = "") -> Markup:
    return tag("section", tag("h2", f"{heading} ", tag("small", remark)), tag("div", id=name))


def tiles(facts: Iterable[tuple[str, str, str]]) -> Markup:
    """Each a name, a value and a remark."""
    each = (
        tag("div", tag("dt", name), tag("dd", tag("b", value), tag("small", remark)), class_="tile")
        for name, value, remark in facts
    )
    return tag("dl", *each, class_="tiles")


def document(title: str, parts: Iterable[str], charts: Json) -> str:
    """`charts` has the data for each `chart` among the parts, by its name."""
    body = tag(
        "body",
        *parts,
        tag("script", Markup(json.dumps(charts).replace("<", "\\u003c")), id="charts", type="application/json"),
        tag("script", Markup("\n".join([f"/* uPlot: {asset('uplot/LICENSE')} */", *map(asset, CHART_SCRIPTS), _DRAW]))),
    )
    return (
        '<!doctype html>\n<html lang="en"><head><meta charset="utf-8"><link rel="icon" href="data:,">'
        '<meta name="viewport" content="width=device-width, initial-scale=1">'
        f'<meta http-equiv="Content-Security-Policy" content="{_POLICY}">'
        f"{tag('title', title)}{tag('style', Markup(''.join(map(asset, STYLES))))}</head>\n{body}</html>\n"
    )
