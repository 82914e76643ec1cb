"""`edaemon savings`: how near it comes to what a closed loop really saves, and how long a year's log takes."""

import json
import subprocess
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

from edaemon.files.load.options import LoadOptions
from edaemon.files.log_reader import read_log
from edaemon_sim.series import part
from tests.benchmarks.report import duration, line
from tests.support import invented_sites
from tests.support.island import island_replay, island_series
from tests.support.logs import bundled_system, by_edaemon, by_the_rule, cost_of, in_steps, log_text, savings_of
from tests.support.referees import SHARED
from tests.support.watched_plant import watched

_YEAR, _DAYS, _MOST_ERROR = SHARED / "real/sites/ouessant-2016.csv", 28, 0.003


def _series(name):
    if name == "island":
        return in_steps(*island_series(), 5)
    if not name.startswith("island from day"):
        return getattr(invented_sites, name)(_DAYS)
    fleet, load, extras = island_series(_YEAR)
    hours = slice(first := 24 * int(name.split()[-1]), first + 24 * _DAYS)
    return fleet, load[hours], part(extras, hours)


def _errors(name):
    """What edaemon really saves, and the errors for each plant with and without a potential. All are shares of cost."""
    fleet, _, extras = series = _series(name)
    runs = {"the rule": by_the_rule(*series), "edaemon": by_edaemon(*series)}
    errors = {}
    with tempfile.TemporaryDirectory() as folder:
        for label, run in runs.items():
            for has_potential in (True, False):
                text = log_text(fleet, run, extras, has_potential=has_potential)
                saving = savings_of(fleet, Path(folder, "log.csv"), text)["saving"]
                errors[label, has_potential] = (saving - cost_of(run) + cost_of(runs["edaemon"])) / cost_of(run)
    return 1 - cost_of(runs["edaemon"]) / cost_of(runs["the rule"]), errors


def _error_line(label, error):
    line(label, f"{error:+.2%}", f"within {_MOST_ERROR:.1%}", abs(error) <= _MOST_ERROR)


def savings():
    """from logs of plants that the usual rule or edaemon ran: the error, against closed-loop replays"""
    names = ["island", *(f"island from day {day}" for day in (60, 150, 240) if _YEAR.exists()), "windy", "grid_tied"]
    with ProcessPoolExecutor() as pool:
        for name, (real, errors) in zip(names, pool.map(_errors, names), strict=True):
            line(f"{name}: edaemon really saves", f"{real:.2%}")
            for (label, has_potential), error in errors.items():
                _error_line(f"  run by {label}, with{'out' * (not has_potential)} potential", error)


def _watched(by_rule):
    score, result, _ = watched(island_replay(2, 0, 168), by_rule=by_rule)
    return score["total_cost"], result


def shadow():
    """a shadow beside island's week on the real plant, which the usual rule or edaemon runs"""
    with ProcessPoolExecutor() as pool:
        (rule_cost, of_rule), (own_cost, of_own) = pool.map(_watched, (True, False))
    line("edaemon really saves", f"{1 - own_cost / rule_cost:.2%}")
    for label, cost, result in (("the rule", rule_cost, of_rule), ("edaemon", own_cost, of_own)):
        line(
            f"run by {label}: reported", f"{result['saving'] / result['actual_cost']:.2%} over {result['hours']:.1f} h"
        )
        _error_line(f"run by {label}: error", (result["saving"] - cost + own_cost) / cost)


def savings_year():
    """the whole command on a year of ten units at 5-minute steps, against reading that log alone"""
    mine = invented_sites.mine(365)
    for name, series in (("multifuel-10", bundled_system("multifuel-10", 365)), ("mine", in_steps(*mine, 5))):
        with tempfile.TemporaryDirectory() as folder:
            log, fleet = Path(folder, "log.csv"), Path(folder, "fleet.json")
            log.write_text(log_text(series[0], by_the_rule(*series), series[2], has_potential=True))
            fleet.write_text(json.dumps(invented_sites.MINE))
            words = ["savings", fleet if name == "mine" else name, log, "--json", "--report", Path(folder, "year.html")]
            started = time.perf_counter()
            done = subprocess.run([sys.executable, "-m", "edaemon", *words], capture_output=True, check=True)
            between = time.perf_counter()
            read_log(log, series[0], LoadOptions())
            whole_s, reading_s, result = between - started, time.perf_counter() - between, json.loads(done.stdout)
        line(name, f"{duration(whole_s)}; reading {duration(reading_s)}; {whole_s / reading_s:.0f}x its time")
        line(f"{name}: saving", f"{result['saving'] / result['actual_cost']:.2%} over {result['hours']:,.0f} h")
