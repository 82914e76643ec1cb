"""Validates a fleet file's `storage`, `grid` and `reserve`."""

from edaemon.files import limits
from edaemon.files.fields import Fields
from edaemon.files.quantities import DURATION, ENERGY, POWER, SHARE, Quantity
from edaemon.model.numbers import plain
from edaemon.model.site import Grid, Reserve, Storage

STORAGE_KEYS = (
    *("id", "energy_mwh", "charge_mw", "discharge_mw", "charge_efficiency", "discharge_efficiency"),
    *("soc_min", "soc_max", "soc_initial", "soc_final", "wear_per_mwh", "reserve", "area"),
)
GRID_KEYS = ("id", "import_mw", "export_mw", "import_price", "export_price", "area")
RESERVE_KEYS = ("mw", "demand_share", "renewable_share", "largest_unit", "within")


def read_battery(fields: Fields) -> Storage:
    soc_min, soc_max, soc_final = (_share(fields, key) for key in ("soc_min", "soc_max", "soc_final"))
    for key, soc in (("soc_min", soc_min), ("soc_final", soc_final)):
        if soc is not None and soc_max is not None and soc > soc_max:
            fields.complain(f"{key} {plain(soc)} is above soc_max {plain(soc_max)}; lower it, or raise soc_max")
    return Storage(
        id=fields.name("id", required=True) or "",
        energy_mwh=_above_zero(fields, "energy_mwh", ENERGY, required=True) or 0.0,
        charge_mw=_capacity(fields, "charge_mw", required=True),
        discharge_mw=_capacity(fields, "discharge_mw", required=True),
        charge_efficiency=_efficiency(fields, "charge_efficiency"),
        discharge_efficiency=_efficiency(fields, "discharge_efficiency"),
        soc_min=soc_min or 0.0,
        soc_max=1.0 if soc_max is None else soc_max,
        soc_initial=_share(fields, "soc_initial"),
        soc_final=soc_final,
        wear_per_mwh=fields.not_negative("wear_per_mwh") or 0.0,
        reserve=fields.flag("reserve", default=True),
        area=fields.name("area"),
    )


def read_grid(fields: Fields) -> Grid:
    return Grid(
        id=fields.name("id") or "grid",
        import_mw=_capacity(fields, "import_mw", required=True),
        export_mw=_capacity(fields, "export_mw"),
        import_price=fields.number("import_price", required=True) or 0.0,
        export_price=fields.number("export_price") or 0.0,
        area=fields.name("area"),
    )


def read_reserve(fleet: Fields) -> Reserve:
    fields = fleet.child(fleet.raw("reserve"), "reserve", RESERVE_KEYS)
    return Reserve(
        mw=_capacity(fields, "mw"),
        demand_share=_share(fields, "demand_share") or 0.0,
        renewable_share=_share(fields, "renewable_share") or 0.0,
        largest_unit=fields.flag("largest_unit", default=False),
        within_h=_above_zero(fields, "within", DURATION),
    )


def _capacity(fields: Fields, key: str, *, required: bool = False) -> float:
    return fields.not_negative(key, POWER, required=required, most=limits.MW) or 0.0


def _above_zero(fields: Fields, key: str, quantity: Quantity, *, required: bool = False) -> float | None:
    number = fields.number(key, quantity, required=required)
    if number is not None and number <= 0:
        fields.complain(f"{key} is {number:g}; it must be above 0")
    return number


def _share(fields: Fields, key: str, allowed: str = "from 0 to 1") -> float | None:
    share = fields.number(key, SHARE)
    if share is None or 0 <= share <= 1:
        return share
    hint = f"; for {share:g}%, write {share / 100:g}" if 2 <= share <= 100 else ""
    fields.complain(f"{key} is {plain(share)}, but must be {allowed}{hint}")
    return None


def _efficiency(fields: Fields, key: str) -> float:
    allowed = "above 0 and at most 1"
    share = _share(fields, key, allowed)
    if share == 0:
        fields.complain(f"{key} is 0, but must be {allowed}")
    return share or 1.0
