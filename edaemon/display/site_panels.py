"""The extra panels of a site's schedule: who runs, the charge and the reserve."""

from collections.abc import Callable, Sequence
from functools import partial

import numpy as np
from matplotlib.axes import Axes
from numpy.typing import NDArray

from edaemon.model.dispatch import Dispatch
from edaemon.model.fleet import Fleet
from edaemon.model.numbers import rounded
from edaemon.model.readable import PowerUnit
from edaemon.model.schedule import Schedule

Edges = NDArray[np.float64]  # where the periods begin and end on the time axis

_BLUE, _RED = "#2266aa", "#cc3311"
_MOST_ROWS = 10
_MOST_NAMED = 3


def short_label(label: str, most: int) -> str:
    return label if len(label) <= most else f"{label[: most // 2 - 1]}…{label[-most // 2 :]}"


def site_totals(fleet: Fleet, schedule: Schedule) -> str:
    """A second line for the title, if there is anything to say."""
    totals = [f"{schedule.starts:,} start{'s' * (schedule.starts != 1)}"] if "commitment" in fleet.site_features else []
    if schedule.curtailed_mwh:
        totals.append(f"{PowerUnit.for_fleet(fleet).energy(float(f'{schedule.curtailed_mwh:.4g}'))} curtailed")
    totals += [
        " ".join(
            filter(None, (f"{float(rounded(amount)):,.10g}", fleet.fuel_units.get(fuel), "of", short_label(fuel, 20)))
        )
        for fuel, amount in list((schedule.fuel_used or {}).items())[:_MOST_NAMED]
    ]
    return f"\n{', '.join(totals)}" if totals else ""


def site_panels(fleet: Fleet, dispatches: Sequence[Dispatch]) -> list[Callable[[Axes, Edges], None]]:
    """A function that draws each panel that this site has."""
    wanted = {
        _draw_running: "commitment" in fleet.site_features,
        _draw_charges: bool(fleet.storage),
        _draw_reserve: any(each.reserve_needed_mw for each in dispatches),
    }
    return [partial(draw, fleet, dispatches) for draw, is_wanted in wanted.items() if is_wanted]


def _draw_running(fleet: Fleet, dispatches: Sequence[Dispatch], panel: Axes, edges: Edges) -> None:
    names = [unit.id for unit in fleet.units if unit.commitment]
    running = np.array([[each.units[name].running for each in dispatches] for name in names], float)
    if len(names) > _MOST_ROWS:
        panel.stairs(running.sum(axis=0), edges, baseline=None, color=_BLUE, linewidth=1.4)
        panel.set(ylabel="units running", ylim=(0, None))
        return
    for row, runs in enumerate(running):
        panel.stairs(row - 0.35 + 0.7 * runs, edges, baseline=row - 0.35, fill=True, facecolor=_BLUE, lw=0)
    panel.set_yticks(range(len(names)), [short_label(name, 12) for name in names], fontsize=min(10, 60 / len(names)))
    panel.set(ylabel="running", ylim=(-0.6, len(names) - 0.4))
    panel.grid(visible=False, axis="y")


def _draw_charges(fleet: Fleet, dispatches: Sequence[Dispatch], panel: Axes, edges: Edges) -> None:
    lines = []
    for battery in fleet.storage:
        socs = np.array([battery.soc_initial, *(each.units[battery.id].soc for each in dispatches)], float)
        lines += panel.plot(edges, 100 * socs, linewidth=1.4)
    if 1 < len(lines) <= _MOST_NAMED:
        names = [short_label(battery.id, 40) for battery in fleet.storage]
        panel.legend(lines, names, loc="center left", bbox_to_anchor=(1, 0.5), frameon=False)
    panel.set(ylabel="charge, %", ylim=(0, 100))


def _draw_reserve(fleet: Fleet, dispatches: Sequence[Dispatch], panel: Axes, edges: Edges) -> None:
    power = PowerUnit.for_fleet(fleet)
    held, needed = power.per_mw * np.array([(each.reserve_mw, each.reserve_needed_mw) for each in dispatches], float).T
    panel.stairs(held, edges, baseline=None, color=_BLUE, linewidth=1.4, label="held")
    panel.stairs(needed, edges, baseline=None, color=_RED, linewidth=1.2, linestyle="--", label="needed")
    panel.legend(loc="center left", bbox_to_anchor=(1, 0.5), frameon=False)
    panel.set(ylabel=f"reserve, {power.name}", ylim=(0, None))
