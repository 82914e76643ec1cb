"""Draws a table, a schedule or a trade-off into a picture file."""

import io
import warnings
from collections.abc import Sequence
from datetime import UTC, tzinfo
from pathlib import Path

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter
from numpy.typing import NDArray

from edaemon.display.bands import bands_of
from edaemon.display.figures import money, money_places, per
from edaemon.display.site_panels import short_label, site_panels, site_totals
from edaemon.display.time_axis import dated_axis, undated_axis
from edaemon.model.dispatch import Dispatch
from edaemon.model.fleet import Fleet
from edaemon.model.readable import PowerUnit
from edaemon.model.schedule import Schedule
from edaemon.model.wire import Json

# Neighbours differ in hatching as well as in hue. charts.js has the same.
_COLOURS = (
    *("#77aadd", "#ee8866", "#44bb99", "#eedd88", "#aa4499", "#99ddff"),
    *("#cc6677", "#bbcc33", "#ffaabb", "#999933", "#8877cc", "#bbbbbb"),
)
_HATCHES = ("", "//", "..", "\\\\")
_INK = "#1d2733"
_MOST_MARKS = 60


def picture(figure: Figure, path: Path) -> bytes:
    """In the format that the file's name ends in."""
    out = io.BytesIO()
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # the box in its place says as much
        figure.savefig(out, format=path.suffix[1:].lower(), dpi=130)
    return out.getvalue()


def _sheet(title: str, *heights: int) -> tuple[Figure, list[Axes]]:
    # Users' names must not be taken for formulas.
    matplotlib.rcParams.update({"text.parse_math": False, "hatch.color": "#ffffff", "hatch.linewidth": 0.6})
    figure = Figure(figsize=(10, 6.2), layout="constrained")
    figure.suptitle(title, x=0.01, ha="left", fontweight="bold")
    panels = list(figure.subplots(len(heights), sharex=True, height_ratios=heights, squeeze=False)[:, 0])
    for panel in panels:
        panel.grid(color="#dde2e8")
        panel.set_axisbelow(True)
        panel.spines[["top", "right"]].set_visible(False)
        for axis in (panel.xaxis, panel.yaxis):
            axis.set_major_formatter(FuncFormatter(lambda value, _: f"{round(value, 9) + 0.0:,.10g}"))
    return figure, panels


def table_figure(fleet: Fleet, rows: Sequence[Json]) -> Figure:
    figure, (cost, price) = _sheet(f"{fleet.name}: the least cost at each demand", 3, 2)
    power = PowerUnit.for_fleet(fleet)
    along = np.linspace(0, 1, 9 if len(rows) < 500 else 2)
    mws, costs, prices, changes = list[float](), list[float](), list[float](), list[tuple[float, float]]()
    for before, row in zip([None, *rows], rows, strict=False):
        if before and row["from_mw"] > before["to_mw"] + 1e-6:  # no dispatch meets the demands between
            mws, costs, prices = [*mws, np.nan], [*costs, np.nan], [*prices, np.nan]
        elif before and before["fuels"] != row["fuels"]:
            changes.append((row["from_mw"] * power.per_mw, row["cost_at_from"]))
        steps = along * (row["to_mw"] - row["from_mw"])
        mws += (row["from_mw"] + steps).tolist()
        costs += (row["cost_at_from"] + steps * (row["price_at_from"] + steps * row["c2"])).tolist()
        prices += (row["price_at_from"] + 2 * steps * row["c2"]).tolist()
    demands, priced = power.per_mw * np.array(mws), power.for_prices
    cost.plot(demands, costs, color=_INK)
    if points := [
        (row["from_mw"] * power.per_mw, row["cost_at_from"]) for row in rows if row["from_mw"] == row["to_mw"]
    ]:
        cost.plot(*zip(*points, strict=True), ".", color=_INK)
    if 0 < len(changes) <= _MOST_MARKS:
        cost.plot(*zip(*changes, strict=True), "o", color="#cc5522", markersize=5, label="a unit changes fuel")
        cost.legend(frameon=False)
    price.plot(demands, np.array(prices) / priced.per_mw, color="#2266aa", linewidth=1.2 if len(rows) < 500 else 0.4)
    cost.set_ylabel(per("cost", fleet.currency, "hour"))
    price.set(ylabel=per("marginal price", fleet.currency, priced.energy_name), xlabel=f"demand, {power.name}")
    return figure


def schedule_figure(fleet: Fleet, schedule: Schedule, zone: tzinfo = UTC) -> Figure:
    power = PowerUnit.for_fleet(fleet)
    cost = money(schedule.total_cost, money_places(power, [schedule.total_cost]), fleet.currency)
    title = f"{fleet.name}: a schedule that costs {cost}"
    title += f", with a {schedule.status}" * (schedule.status != "ok") + site_totals(fleet, schedule)
    dispatches, start = [period.dispatch for period in schedule.periods], schedule.periods[0].start
    drawers = site_panels(fleet, dispatches)
    figure, (stack, *others, price) = _sheet(title, 3, *[1] * len(drawers), 1)
    figure.set_figheight(figure.get_figheight() + 1.1 * len(drawers))
    seconds = np.cumsum([0.0, *(60 * each.minutes for each in dispatches)])
    edges = undated_axis(price, seconds) if start is None else dated_axis(price, start.timestamp() + seconds, zone)
    _stack_outputs(stack, fleet, dispatches, edges)
    for draw, panel in zip(drawers, others, strict=True):
        draw(panel, edges)
    prices = [each.marginal_price / power.for_prices.per_mw for each in dispatches]
    price.stairs(prices, edges, baseline=None, color="#2266aa", linewidth=1.4)
    price.set_ylabel(per("marginal\nprice", fleet.currency, power.for_prices.energy_name).replace(", ", ",\n", 1))
    return figure


def _stack_outputs(stack: Axes, fleet: Fleet, dispatches: Sequence[Dispatch], edges: NDArray[np.float64]) -> None:
    bands, above, below, handles = bands_of(fleet), np.zeros(len(dispatches)), np.zeros(len(dispatches)), []
    power = PowerUnit.for_fleet(fleet)
    outputs = power.per_mw * np.array([[unit.mw for unit in each.units.values()] for each in dispatches])
    for k, band in enumerate(bands.totals(outputs)):
        base = np.where(band < 0, below, above)
        colour, hatch = _COLOURS[k % len(_COLOURS)], _HATCHES[k % len(_HATCHES)]
        handles.append(stack.stairs(base + band, edges, baseline=base, fill=True, facecolor=colour, hatch=hatch, lw=0))
        above, below = above + np.maximum(band, 0), below + np.minimum(band, 0)
    labels = [short_label(label, 40) for label in bands.labels]
    if any(curtailed := [power.per_mw * (each.curtailed_mw or 0.0) for each in dispatches]):
        handles.append(
            stack.stairs(above + curtailed, edges, baseline=above, fill=True, facecolor="#f3d9a4", alpha=0.6, lw=0)
        )
        labels.append("curtailed")
    demands = [power.per_mw * each.demand_mw for each in dispatches]
    demand = stack.stairs(demands, edges, baseline=None, color=_INK, linewidth=1.8)
    stack.legend(
        [demand, *handles[::-1]], ["demand", *labels[::-1]], loc="upper left", bbox_to_anchor=(1, 1), frameon=False
    )
    stack.set(ylabel=power.name, xlim=(edges[0], edges[-1]))
    stack.use_sticky_edges = False
    stack.set_ylim(bottom=None if below.any() else 0)


def tradeoff_figure(fleet: Fleet, points: Sequence[Json]) -> Figure:
    demand = PowerUnit.for_fleet(fleet).power(points[0]["demand_mw"])
    figure, (panel,) = _sheet(f"{fleet.name}: cost against emission at {demand}", 1)
    places = [(point["emission_per_hour"], point["cost_per_hour"]) for point in points]
    panel.plot(*zip(*places, strict=True), "o-", color="#2266aa")
    every = -(-len(points) // 12)
    for point, place in zip(points[::every], places[::every], strict=True):
        price = point["emission_price"]
        label = "cleanest" if price is None else "cheapest" if price == 0 else f"{price:.3g}"
        panel.annotate(label, place, xytext=(6, 5), textcoords="offset points", fontsize=9)
    panel.margins(0.12)
    panel.set(xlabel="emission per hour", ylabel=per("cost", fleet.currency, "hour"))
    panel.set_title("Each point is marked with the emission price at which it is optimal.", loc="left", fontsize=10)
    return figure
