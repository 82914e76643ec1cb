"""Recomputes the papers' result tables, whose figures are in printed.toml."""

import statistics
import tomllib
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

from edaemon.files import bundled
from edaemon.files.fleet_reader import load_fleet
from edaemon.files.load_reader import read_load
from edaemon.literature import epso, merger_tables
from edaemon.literature.compare import dispatch_once
from edaemon.literature.row import Row
from edaemon.literature.trials import Progress, Trials, is_hit, part_of, run_trials
from edaemon.model.demand import resolve_demand
from edaemon.model.dispatch import Dispatch
from edaemon.model.errors import InputError, shown, suggestion
from edaemon.model.fleet import Fleet
from edaemon.model.outlook import resolve_needs
from edaemon.model.schedule import Schedule
from edaemon.plan import Effort, plan
from edaemon.solve import Dispatcher

Case = Mapping[str, Any]
Runs = Trials[Dispatch] | Trials[Schedule]
Show = Callable[[float], None]

PRINTED = Path(__file__).with_name("printed.toml")
_OF_COSTS: dict[str, Callable[[list[float]], float]] = {
    "cost": min,
    "best": min,
    "mean": statistics.fmean,
    "worst": max,
    "deviation": statistics.stdev,
}
_OF_A_DISPATCH = {"loss_mw": "loss_mw", "emission": "emission_per_hour"}
_WARM_UP_S = 0.2  # a short run before the timed ones, so that loading compiled code is not timed


@dataclass(frozen=True, slots=True)
class Reproduction:
    paper: str
    source: str
    rows: list[Row]


def reproduce(paper: str | None, full: bool, seed: int, progress: Progress) -> list[Reproduction]:
    """One paper, or all. `full` asks for the papers' own trial counts, and trials take the seeds from `seed` up."""
    papers = tomllib.loads(PRINTED.read_text(encoding="utf-8"))
    if paper is not None and paper not in papers:
        raise InputError(f"unknown paper {shown(paper)}; {suggestion(paper, papers)}")
    jobs = [(name, *job) for name in papers if paper in (None, name) for job in _jobs(papers[name], full, seed)]
    rows: dict[str, list[Row]] = {}
    for number, (name, label, job) in enumerate(jobs):
        show = part_of(progress, number, len(jobs), f"{name}: {label}")
        show(0.0)
        rows.setdefault(name, []).extend(job(show))
    progress(1.0, "")
    return [
        Reproduction(name, papers[name]["source"], sorted(found, key=lambda row: int(row.table)))
        for name, found in rows.items()
    ]


def _jobs(paper: Case, full: bool, seed: int) -> Iterator[tuple[str, Callable[[Show], Iterator[Row]]]]:
    for case in paper["cases"]:
        seeds = range(seed, seed + case.get("trials", (1, 1))[full])
        yield _label(case), partial(_rows, paper["method"], case, seeds)
    if "breakpoints" in paper:
        yield "breakpoints", lambda show: merger_tables.breakpoints(paper["breakpoints"])
        yield "growth", lambda show: merger_tables.growth(paper["growth"])
        yield "the whole range", partial(merger_tables.whole_range, paper["whole_range"], full)


def _label(case: Case) -> str:
    demand = f", {case['demand_mw']} MW" if "demand_mw" in case else ""
    tie = f", tie {case['tie_mw']} MW" if "tie_mw" in case else ""
    return f"{case['fleet']}{demand}{tie}"


def _rows(method: str, case: Case, seeds: Sequence[int], show: Show) -> Iterator[Row]:
    fleet = load_fleet(case["fleet"])
    if "tie_mw" in case:
        fleet = replace(fleet, ties=tuple(replace(tie, limit=float(case["tie_mw"])) for tie in fleet.ties))
    ours, exact = (_dispatches if "demand_mw" in case else _schedules)(method, fleet, case, seeds, show)
    optimum = exact.results[0]
    unmet = [each.reason for each in (*ours.results, optimum) if each.reason]
    for figure, printed in case["printed"].items():
        is_cost = figure in ("cost", "best")
        yield Row(
            table=case["table"],
            case=_label(case),
            figure=figure,
            method=method,
            printed=printed,
            ours=_figure(figure, ours, optimum),
            exact=None if figure in ("deviation", "hits_percent") else _figure(figure, exact, optimum),
            # With emission in the goal, the bound is not one on cost.
            lower_bound=optimum.lower_bound if is_cost and "goal" not in case else None,
            trials=len(seeds),
            cpu_s=ours.cpu_s,
            exact_cpu_s=exact.cpu_s,
            note=case.get("notes", {}).get(figure),
            faults=(*ours.faults, *exact.faults, *unmet),
        )


def _figure(figure: str, runs: Runs, optimum: Dispatch | Schedule) -> float:
    if figure == "hits_percent":
        return round(100 * sum(is_hit(each, optimum) for each in runs.results) / len(runs.results))
    if figure == "time_ms":
        return 1000 * runs.cpu_s
    if figure in _OF_A_DISPATCH:
        return float(getattr(runs.results[0], _OF_A_DISPATCH[figure]))
    costs = [each.total_cost if isinstance(each, Schedule) else each.cost_per_hour for each in runs.results]
    return _OF_COSTS[figure](costs)


def _dispatches(method: str, fleet: Fleet, case: Case, seeds: Sequence[int], show: Show) -> tuple[Runs, Runs]:
    demand, goal = resolve_demand(fleet, case["demand_mw"]), case.get("goal", "cost")
    ours, exact = (partial(dispatch_once, name, demand, 60.0) for name in (method, "exact"))
    exact(Dispatcher(fleet, goal), 0)  # so that loading compiled code is not timed
    return run_trials(fleet, ours, seeds, goal=goal, progress=show), run_trials(fleet, exact, goal=goal)


def _schedules(method: str, fleet: Fleet, case: Case, seeds: Sequence[int], show: Show) -> tuple[Runs, Runs]:
    points = read_load(bundled.path(case["fleet"], ".csv"))
    needs = resolve_needs(fleet, [point.mw for point in points], [point.minutes for point in points], {}, None)

    def ours(dispatcher: Dispatcher, seed: int, limit_s: float | None = None) -> Schedule:
        return epso.plan(dispatcher, needs, Effort(limit_s, seed))

    def exact(dispatcher: Dispatcher, seed: int, limit_s: float | None = None) -> Schedule:
        return plan(dispatcher, needs, dispatcher.initial, Effort(limit_s, seed, cores=1))

    for solve in (ours, exact):
        solve(Dispatcher(fleet), 0, _WARM_UP_S)
    return run_trials(fleet, ours, seeds, progress=show), run_trials(fleet, exact, seeds[:1])
