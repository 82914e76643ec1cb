"""The commands that run the papers' methods beside the exact one: compare and reproduce."""

from collections.abc import Iterable
from dataclasses import asdict
from typing import TYPE_CHECKING, Annotated

import typer

import edaemon
from edaemon.cli.common import UNBALANCED, FleetArgument, JsonFlag, print_json, solving
from edaemon.cli.progress import progress_bar
from edaemon.cli.render import print_table, proof
from edaemon.cli.solving import DEMAND_HELP, EmissionPrice, GoalOption, Minutes, chosen_goal, read_demand
from edaemon.display.figures import fixed, per
from edaemon.model.demand import resolve_demand
from edaemon.model.fleet import Fleet
from edaemon.model.readable import PowerUnit

if TYPE_CHECKING:
    from edaemon.literature.compare import Entry
    from edaemon.literature.reproduce import Reproduction
    from edaemon.literature.row import Row

_PAPER_HELP = "function-merger, combinatorial-ga, composite-cost, sequential-matrix or enhanced-pso; by default all."
_MOST_TRIALS = 10_000
_LEGEND = """printed: the paper's figure. ours: our run of the paper's method. exact: edaemon's own solver.
CPU ms and exact ms: the time of one run of each."""
_FIGURES = {"mw": "MW", "loss_mw": "losses MW", "hits_percent": "hits %"}

FirstSeed = Annotated[int, typer.Option(metavar="N", min=0, help="The seed of a random method's first trial.")]


def compare(
    fleet: FleetArgument,
    demand: Annotated[str, typer.Argument(metavar="DEMAND", help=DEMAND_HELP, show_default=False)],
    goal: GoalOption = None,
    emission_price: EmissionPrice = None,
    minutes: Minutes = 60.0,
    trials: Annotated[int, typer.Option(metavar="N", min=1, max=_MOST_TRIALS, help="Runs of a random method.")] = 3,
    seed: FirstSeed = 0,
    as_json: JsonFlag = False,
) -> None:
    """Run the published methods beside the exact one, on one fleet and demand."""
    from edaemon.literature.compare import compare as run

    model, aim = edaemon.load_fleet(fleet), chosen_goal(goal, emission_price)
    model.refuse_site_features("the published methods")
    wanted = read_demand(model, demand)
    with solving():
        # This checks the options, and loads the compiled code before anything is timed.
        exact = edaemon.dispatch(model, wanted, goal=aim, emission_price=emission_price, minutes=minutes)
        with progress_bar("comparing") as show:
            seeds = range(seed, seed + trials)
            entries = run(model, resolve_demand(model, wanted), aim, emission_price, minutes, seeds, show)
    if as_json:
        print_json({"methods": [entry.to_dict() for entry in entries]})
    else:
        _print_comparison(model, entries, per("cost", model.currency, "hour") if aim == "cost" else "objective")
    if exact.status != "ok" or any(entry.faults for entry in entries):
        raise typer.Exit(UNBALANCED)


def reproduce(
    paper: Annotated[str | None, typer.Argument(metavar="PAPER", help=_PAPER_HELP)] = None,
    full: Annotated[bool, typer.Option("--full", help="Use the papers' own trial counts; takes minutes.")] = False,
    seed: FirstSeed = 0,
    as_json: JsonFlag = False,
) -> None:
    """Recompute the papers' result tables, with their own methods and with the exact one."""
    from edaemon.literature.reproduce import reproduce as run

    with solving(), progress_bar("reproducing") as show:
        papers = run(paper, full, seed, show)
    if as_json:
        print_json({"papers": [asdict(each) for each in papers]})
    else:
        print(_LEGEND)
        for each in papers:
            print()
            _print_reproduction(each)
    if any(row.faults for each in papers for row in each.rows):
        raise typer.Exit(UNBALANCED)


def _print_comparison(fleet: Fleet, entries: list["Entry"], objective: str) -> None:
    """Costs keep four decimals on any site, since the methods may differ by little."""
    power = PowerUnit.for_fleet(fleet)

    def cells(entry: "Entry") -> tuple[str, ...]:
        if entry.dispatch is None:
            return entry.method, "refused", *[""] * 6
        repeated = entry.trials > 1
        return (
            entry.method,
            entry.dispatch.status,
            _number(entry.dispatch.objective),
            _number(None if entry.method == "exact" else entry.above_exact),
            _number(entry.dispatch.imbalance_mw * power.per_mw or None),
            _number(entry.mean_objective if repeated else None),
            f"{entry.hits} of {entry.trials}" if repeated else "",
            _milliseconds(entry.cpu_s),
        )

    headers = ("method", "status", objective, "above exact", f"imbalance {power.name}", "mean", "hits", "CPU ms")
    print_table(headers, map(cells, entries), "<<>>>>>>")
    exact = entries[0].dispatch
    bound = exact and proof(exact.objective, exact.lower_bound)
    remarks = [f"exact: lower bound {bound}"] if bound else []
    remarks += _said_once((entry.method, entry.dispatch.reason) for entry in entries if entry.dispatch)
    remarks += _said_once((entry.method, entry.refusal) for entry in entries)
    remarks += [f"{entry.method}: fault: {fault}" for entry in entries for fault in entry.faults]
    if remarks:
        print("", *remarks, sep="\n")


def _said_once(remarks: Iterable[tuple[str, str | None]]) -> list[str]:
    """Each distinct remark, after all the methods that it is about."""
    methods: dict[str, list[str]] = {}
    for method, remark in remarks:
        if remark:
            methods.setdefault(remark, []).append(method)
    return [f"{', '.join(names)}: {remark}" for remark, names in methods.items()]


def _print_reproduction(paper: "Reproduction") -> None:
    notes = list(dict.fromkeys(row.note for row in paper.rows if row.note))

    def cells(row: "Row", before: "Row | None") -> tuple[str, ...]:
        first = before is None or (before.table, before.case) != (row.table, row.case)
        proven = row.exact is None or row.lower_bound is None or row.exact - row.lower_bound <= 1e-6 * abs(row.exact)
        return (
            *((row.table, row.case) if first else ("", "")),
            _FIGURES.get(row.figure, row.figure.replace("_", " ")),
            "" if row.printed is None else f"{row.printed:,}",
            f"{row.ours:.1e}" if 0 < row.ours < 1e-4 else _number(row.ours),
            _number(row.exact),
            _number(None if proven else row.lower_bound),
            str(row.trials) if first and row.trials > 1 else "",
            *(_milliseconds(cpu_s if first else None) for cpu_s in (row.cpu_s, row.exact_cpu_s)),
            f"[{notes.index(row.note) + 1}]" if row.note else "",
        )

    print(f"{paper.paper}: {paper.source}\n")
    headers = ("table", "case", "figure", "printed", "ours", "exact", "bound", "trials", "CPU ms", "exact ms", "note")
    print_table(headers, map(cells, paper.rows, [None, *paper.rows]), "><<>>>>>>><")
    remarks = [f"[{number}] {note}" for number, note in enumerate(notes, 1)]
    remarks += dict.fromkeys(f"{row.case}: fault: {fault}" for row in paper.rows for fault in row.faults)
    if remarks:
        print("", *remarks, sep="\n")


def _number(value: float | None) -> str:
    return "" if value is None else fixed(value, 0 if isinstance(value, int) else 4)


def _milliseconds(seconds: float | None) -> str:
    return "" if seconds is None else fixed(1000 * seconds, 1)
