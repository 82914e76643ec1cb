"""The functions that `import edaemon` offers. Each imports its solver on first use."""

import os
import threading
from collections.abc import Callable, Iterable, Mapping
from datetime import UTC, datetime
from pathlib import Path
from typing import TYPE_CHECKING

import platformdirs

from edaemon.model.demand import resolve_demand
from edaemon.model.dispatch import Dispatch, Goal
from edaemon.model.errors import InputError, shown, suggestion
from edaemon.model.fleet import Fleet
from edaemon.model.numbers import finite
from edaemon.model.outlook import resolve_needs, with_series
from edaemon.model.schedule import Schedule

if TYPE_CHECKING:
    from edaemon.solve import Dispatcher, Table, TradeoffPoint

_EXACT, _SWARM = "exact", "epso"
_PREPARED_FLEETS = 8
_prepared: dict[tuple[int, str, str], "Dispatcher"] = {}
_lock = threading.Lock()


def dispatch(
    fleet: Fleet,
    demand_mw: float | Mapping[str, float],
    *,
    goal: Goal = "cost",
    emission_price: float | None = None,
    minutes: float = 60.0,
    effort: float = 1.0,
    method: str = _EXACT,
    seed: int = 0,
) -> Dispatch:
    """The optimal outputs for a total demand, or for a demand in each area.

    Units with a `p_initial` have `minutes` to ramp from it. With the goal "combined", emission costs
    `emission_price`, or else each unit's own cost per emission at full output. `effort` multiplies the
    work budget. A demand that cannot be met gets the closest dispatch, with a reason. For a site, this is a
    schedule of one period: it chooses what runs, from the state in the fleet.

    `method` names a published method to use instead, which proves no bound and may refuse the fleet.
    `seed` makes a random one repeatable.
    """
    is_site = _is_site(fleet)
    minutes, effort = _positive(minutes, "minutes"), _positive(effort, "effort")
    demand = resolve_demand(fleet, demand_mw)
    _check_seed(seed)
    if method == _EXACT and is_site:
        from edaemon.plan.site import dispatch_site

        return dispatch_site(fleet, goal, emission_price, demand, minutes, effort)
    if method == _EXACT:
        dispatcher = _dispatcher(fleet, goal, emission_price)
        return dispatcher.solve(demand, dispatcher.initial_windows(minutes), minutes, effort)
    from edaemon.literature.methods import METHODS, dispatch_by

    _check_method(method, "a dispatch", METHODS, [_SWARM])
    fleet.refuse_site_features(f"method {method}")
    if effort != 1:
        raise InputError(f"effort is the exact method's work budget, and method {method} has none; leave it out")
    return dispatch_by(method, _dispatcher(fleet, goal, emission_price), demand, minutes, seed)


def merged_table(fleet: Fleet, *, cache_dir: str | os.PathLike[str] | None = None) -> "Table":
    """The least cost at every demand, for look-ups in microseconds.

    It is kept in `cache_dir`, by default the user's cache folder. Raises NoTableError for a fleet with
    losses or areas, or one whose table would be too large.
    """
    from edaemon.solve import Table, rows_for

    if _is_site(fleet):
        fleet.refuse_site_features("a merged table")
    dispatcher = _dispatcher(fleet, "cost", None)
    return Table(dispatcher, rows_for(dispatcher, _table_folder() if cache_dir is None else Path(cache_dir)))


def stored_dispatches(
    fleet: Fleet, demands_mw: Iterable[float | Mapping[str, float]], minutes: float
) -> list[Dispatch] | None:
    """For a process that ends after them: the least-cost dispatches, if a table in the user's cache has them all."""
    from edaemon.solve import look_up_stored

    if _is_site(fleet):
        return None
    minutes, demands = _positive(minutes, "minutes"), [resolve_demand(fleet, each) for each in demands_mw]
    return look_up_stored(_dispatcher(fleet, "cost", None), demands, minutes, _table_folder())


def _table_folder() -> Path:
    return platformdirs.user_cache_path() / "edaemon" / "tables"


def tradeoff(
    fleet: Fleet, demand_mw: float | Mapping[str, float], *, points: int = 11, minutes: float = 60.0
) -> list["TradeoffPoint"]:
    """Up to `points` dispatches from the cheapest to the cleanest, each optimal at some emission price."""
    from edaemon.solve import trace_tradeoff

    if _is_site(fleet):
        fleet.refuse_site_features("a trade-off")
    if not isinstance(points, int) or not 2 <= points <= 1000:
        raise InputError(f"points must be a whole number from 2 to 1000, not {shown(points)}")
    return trace_tradeoff(
        lambda goal, price: dispatch(fleet, demand_mw, goal=goal, emission_price=price, minutes=minutes), points
    )


def schedule(
    fleet: Fleet,
    demands_mw: Iterable[float | Mapping[str, float]],
    *,
    minutes: float | Iterable[float] = 60.0,
    limits: Mapping[str, Mapping[str, Iterable[float | None]]] | None = None,
    prices: Mapping[str, Iterable[float | None]] | None = None,
    reserve_mw: Iterable[float | None] | None = None,
    start: datetime | None = None,
    goal: Goal = "cost",
    emission_price: float | None = None,
    time_limit_s: float | None = None,
    gap: float | None = None,
    seed: int = 0,
    progress: Callable[[float, float], None] | None = None,
    stop: threading.Event | None = None,
    method: str = _EXACT,
) -> Schedule:
    """The least-cost plan for a demand in each period, within the units' ramps from any `p_initial`.

    `minutes` is the length of all periods, or of each. `limits` narrows units' limits period by period, like
    `{"PV": {"p_max": [0, 4, 9]}}`. Convex fleets are solved exactly. Others are searched for `time_limit_s`,
    or else for a fixed amount of work that `seed` makes repeatable. `progress` is called with the fraction
    done and the best objective so far, which is NaN until there is a plan. Setting `stop` returns that best
    plan early, and so does reaching `gap`, a proven share of the objective. A reason gives times in the zone of
    `start`.

    A site's units are started and stopped, and its batteries, grid and reserve are planned too. `prices`, like
    `{"import": [80, 120]}`, and `reserve_mw` replace the fleet's own figures period by period.

    `method` may instead be "epso", a published particle swarm, which proves no bound and may refuse the fleet.
    """
    from edaemon.plan import Effort, plan

    is_site = _is_site(fleet) or bool(prices) or reserve_mw is not None
    _check_seed(seed)
    if start is not None and (not isinstance(start, datetime) or start.utcoffset() is None):
        raise InputError(f"start must be a datetime with a time zone, not {shown(start)}")
    start_s, zone = (start.timestamp(), start.tzinfo or UTC) if start else (None, UTC)
    needs = resolve_needs(fleet, demands_mw, minutes, limits or {}, start_s, zone=zone)
    needs = with_series(fleet, needs, prices or {}, reserve_mw)
    limit_s = None if time_limit_s is None else _positive(time_limit_s, "the time limit")
    wanted_gap = None if gap is None else finite(gap)
    if gap is not None and (wanted_gap is None or not 0 <= wanted_gap < 1):
        raise InputError(f"gap must be a share of the objective from 0 to under 1, such as 0.01, not {shown(gap)}")
    effort = Effort(limit_s, seed, progress=progress, stop=stop or threading.Event(), tight_bound=True)
    if method == _EXACT and is_site:
        from edaemon.plan.site import plan_site

        return plan_site(fleet, goal, emission_price, needs, effort, wanted_gap)
    if method == _EXACT:
        dispatcher = _dispatcher(fleet, goal, emission_price)
        return plan(dispatcher, needs, dispatcher.initial, effort, gap=wanted_gap)
    from edaemon.literature import epso
    from edaemon.literature.methods import METHODS

    _check_method(method, "a schedule", [_SWARM], METHODS)
    fleet.refuse_site_features(f"method {method}")
    if is_site or gap is not None:
        raise InputError(f"method {method} cannot use {'prices or reserve by period' if is_site else 'a gap'}")
    return epso.plan(_dispatcher(fleet, goal, emission_price), needs, effort)


def _is_site(fleet: Fleet) -> bool:
    if not isinstance(fleet, Fleet):
        raise InputError(f"expected a Fleet from load_fleet or parse_fleet, not {shown(fleet)}")
    return bool(fleet.site_features)


def _check_seed(seed: object) -> None:
    if not isinstance(seed, int) or seed < 0:
        raise InputError(f"seed must be a whole number, 0 or more, not {shown(seed)}")


def _check_method(method: object, result: str, fitting: Iterable[str], others: Iterable[str]) -> None:
    known = [_EXACT, *fitting]
    if method in list(others):
        raise InputError(f"method {method} does not make {result}; use one of {', '.join(known)}")
    if method not in known:
        raise InputError(f"unknown method {shown(method)} for {result}; {suggestion(str(method), known)}")


def _positive(value: object, name: str) -> float:
    number = finite(value)
    if number is None or not 0 < number <= 1e9:
        raise InputError(f"{name} must be a number above 0 and at most 1,000,000,000, not {shown(value)}")
    return number


def _dispatcher(fleet: Fleet, goal: Goal, emission_price: float | None) -> "Dispatcher":
    """Remembered by the fleet's identity; an entry keeps its fleet alive, so no other can take that id."""
    key = (id(fleet), repr(goal), repr((emission_price, fleet.fuel_prices)))
    if found := _prepared.get(key):
        return found
    from edaemon.solve import Dispatcher

    found = Dispatcher(fleet, goal, emission_price)
    with _lock:
        _prepared[key] = found
        while len(_prepared) > _PREPARED_FLEETS:
            del _prepared[next(iter(_prepared))]
    return found
