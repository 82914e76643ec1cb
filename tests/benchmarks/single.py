"""Single dispatches."""

import multiprocessing
import statistics
import time

import numpy as np

import edaemon
from edaemon.solve.dispatcher import Dispatcher
from edaemon.solve.table.build import build_rows
from tests.benchmarks import highs
from tests.benchmarks.report import duration, faster, line, median_seconds, peak_megabytes, slower
from tests.support import fleets, scip


def gap(dispatch):
    return (dispatch.objective - dispatch.lower_bound) / abs(dispatch.objective)


def lookup():
    """the multifuel-10 table"""
    data = fleets.bundled_data("multifuel-10")
    table = edaemon.merged_table(edaemon.parse_fleet(data))
    for demand in (2400.0, 2700.0):
        answers = [scip.solve(data, demand, gap=1e-6) for _ in range(5)]
        assert abs(answers[0].objective - table.dispatch(demand).cost_per_hour) < 0.01
        ours = median_seconds(lambda demand=demand: table.dispatch(demand), calls=2000)
        faster(f"Table.dispatch({demand:g})", ours, "SCIP", statistics.median(a.seconds for a in answers), 3000)
    demands = np.random.default_rng(0).uniform(1353, 3695, 1_000_000)
    mws, costs = np.array([(row.from_mw, row.cost_at_from) for row in table.rows]).T
    ours, theirs = median_seconds(lambda: table.batch(demands)), median_seconds(lambda: np.interp(demands, mws, costs))
    slower("Table.batch, a million random demands", ours, "numpy.interp", theirs, 15)


def valve():
    """valve points against HiGHS, in the faster of two formulations, capped at 30 s"""
    data = fleets.bundled_data("valve-40")
    fleet = edaemon.parse_fleet(data)
    for demand in (8000, 9000, 10_500):
        tried = {form: highs.solve(data, [demand], 30, form) for form in highs.FORMS}
        form = min(tried, key=lambda form: tried[form][1])
        cost, theirs, finished = tried[form]
        assert edaemon.dispatch(fleet, demand).cost_per_hour <= cost + 0.01
        # In turns, so that a slow spell on the machine falls on both.
        turns = [
            (
                median_seconds(lambda demand=demand: edaemon.dispatch(fleet, demand), repeats=51),
                highs.solve(data, [demand], 30, form)[1] if theirs < 2 else theirs,
            )
            for _ in range(7)
        ]
        ours, theirs = np.median(turns, axis=0)
        faster(f"valve-40 at {demand:,} MW, no table", ours, "HiGHS" if finished else "HiGHS (capped)", theirs, 300)
    cold = median_seconds(lambda: edaemon.dispatch(edaemon.parse_fleet(data), 10_500), repeats=21)
    line("the same, validating and preparing first", duration(cold))
    faster(
        "the whole valve-40 table",
        median_seconds(lambda: build_rows(Dispatcher(fleet).ranges.costs)),
        "HiGHS at 10,500 MW",
        theirs,
        3,
    )
    times, _, megabytes = _in_a_fresh_process(1000)
    slower("1,000 valve units, median of 15 demands", statistics.median(times), "HiGHS on 40", theirs, 1)
    line("1,000 valve units, peak memory", f"{megabytes:.0f} MB", "under 1,000 MB", megabytes < 1000)
    large = edaemon.parse_fleet(fleets.multiplied(fleets.bundled_data("multifuel-valve-10"), 16))
    started = time.perf_counter()
    dispatch = edaemon.dispatch(large, 43_200)
    seconds, cost = time.perf_counter() - started, dispatch.cost_per_hour
    text = f"{cost:,.4f} in {duration(seconds)}, gap {gap(dispatch):.0e}"
    line("multifuel-valve-10 x 16 at 43,200 MW", text, "9,981.24 in 30 s", cost <= 9981.24 and seconds < 30)


def scale():
    """valve-40's units, repeated with costs moved by up to 5%, at 15 demands across the range"""
    for count in (10, 100, 1000, 5000):
        times, worst_gap, megabytes = _in_a_fresh_process(count)
        text = f"median {duration(statistics.median(times))}, worst {duration(max(times))}"
        line(f"{count:,} units", f"{text}, worst gap {worst_gap:.0e}, peak memory {megabytes:.0f} MB")


def _in_a_fresh_process(count):
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        return pool.apply(_solve_valve_units, (count,))


def _solve_valve_units(count):
    units = fleets.multiplied(fleets.bundled_data("valve-40"), -(-count // 40), spread=0.05)["units"]
    fleet = edaemon.parse_fleet({"units": units[:count]})
    edaemon.dispatch(edaemon.load_fleet("valve-13"), 1800)
    times, gaps = [], []
    for demand in np.linspace(*fleet.range_mw(), 17)[1:-1]:
        started = time.perf_counter()
        dispatch = edaemon.dispatch(fleet, demand)
        times.append(time.perf_counter() - started)
        gaps.append(gap(dispatch))
        assert edaemon.check(fleet, dispatch) == []
    return times, max(gaps), peak_megabytes()


def coupled():
    """nonconvex fleets with losses or loops of ties, against the best of SCIP (10 s) and 10 times the budget"""
    kinds = {
        "losses": fleets.add_losses,
        "meshed": lambda rng, data: fleets.add_areas(rng, data, 5, loops=3),
        "both": lambda rng, data: fleets.add_areas(rng, fleets.add_losses(rng, data), 4, loops=2),
    }
    for kind, couple in kinds.items():
        times, excesses, gaps = [], [], []
        for seed, name in enumerate(("valve-13", "valve-40", "zones-15", "multifuel-10", None, None)):
            rng = np.random.default_rng(seed)
            data = couple(
                rng, fleets.bundled_data(name) if name else fleets.random_fleet(rng, 10 * seed - 10, fleets.EVERY_KIND)
            )
            fleet = edaemon.parse_fleet(data)
            demand = sum(fleet.range_mw()) / 2
            times.append(median_seconds(lambda fleet=fleet, demand=demand: edaemon.dispatch(fleet, demand), repeats=1))
            ours, longer = edaemon.dispatch(fleet, demand), edaemon.dispatch(fleet, demand, effort=10)
            excesses.append(
                ours.objective / min(longer.objective, scip.solve(data, demand, time_limit_s=10).objective) - 1
            )
            gaps.append(gap(ours))
        text = f"median {duration(statistics.median(times))}, worst {duration(max(times))}, worst gap {max(gaps):.0e}"
        line(
            f"six fleets of 10 to 40 units, {kind}",
            f"{text}, worst excess {max(excesses):.0e}",
            "1e-4",
            max(excesses) <= 1e-4,
        )
