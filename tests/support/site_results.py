"""Results for small sites, built by hand. Unit A costs 10 per MWh and may be stopped. B costs 50 and always runs."""

from tests.support.fleets import a_and_b

BATTERY = {"id": "BAT", "energy_mwh": 100, "charge_mw": 20, "discharge_mw": 30, "soc_initial": 0.5}
GRID = {"import_mw": 40, "export_mw": 10, "import_price": 30, "export_price": 35}
OFF = {"mw": 0, "running": False, "limit": "off"}
OUT = OFF | {"limit": "unavailable"}


def site(a=None, b=None, *, rules=None, **keys):
    return a_and_b({"p_min": 20, "commitment": rules or {}} | (a or {}), b, **keys)


def period(a, b=0, others=None, extra_cost=0, **keys):
    """A balanced period. Each of `a`, `b` and `others` is an output, or a whole entry."""
    given = {"A": a if isinstance(a, dict) else {"mw": a, "running": True}, "B": b} | (others or {})
    units = {name: each if isinstance(each, dict) else {"mw": each} for name, each in given.items()}
    cost = 10 * units["A"]["mw"] + 50 * units["B"]["mw"] + extra_cost
    return {"demand_mw": sum(each["mw"] for each in units.values()), "cost_per_hour": cost, "units": units} | keys


def plan(*periods, **keys):
    return {"objective": 0, "periods": list(periods)} | keys


def outputs(schedule, name, key="mw"):
    values = [getattr(each.dispatch.units[name], key) for each in schedule.periods]
    return [round(value, 6) if isinstance(value, float) else value for value in values]
