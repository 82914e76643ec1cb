"""Reads the entries of a device's `reads` and `writes`.

An entry with a mistake is still returned if its signal and its register are clear, so that its clashes with other
entries are reported too. A map with any mistake is never used.
"""

import math
from collections.abc import Collection

from edaemon.bridge.map_fields import choice, refuse_keys, whole
from edaemon.bridge.register_map import PowerWrite, Read, RunWrite, Scaling, Signal, Watchdog, Write
from edaemon.bridge.registers import BIT_TABLES, LAST_ADDRESS, ONE_BIT, TYPES, WORD_TABLES, NumberType, Register
from edaemon.files.fields import Fields, is_name
from edaemon.model.errors import shown
from edaemon.model.numbers import plain

WORD_ORDERS = ("high_first", "low_first")

_REGISTER_KEYS = ("address", "table", "type", "word_order")
_SCALING_KEYS = ("unit", "scale", "rating")
_READ_KEYS = ("to", *_REGISTER_KEYS, *_SCALING_KEYS, "no_value", "bit", "on")
_KEYS_BY_WRITE = {
    "mw": (*_SCALING_KEYS, "min", "max", "on_lapse"),
    "ceiling_mw": (*_SCALING_KEYS, "min", "max", "on_lapse"),
    "run": ("on", "off", "on_lapse"),
    "watchdog": ("value",),
}
_OWN_WRITE_KEYS = tuple(dict.fromkeys(key for keys in _KEYS_BY_WRITE.values() for key in keys))
_WRITE_KEYS = ("from", *_REGISTER_KEYS, "function", *_OWN_WRITE_KEYS)

_FLAGS = ("running", "available")
_READ_LEAVES, _WRITE_LEAVES = ("mw", "potential_mw", "soc", *_FLAGS), ("mw", "ceiling_mw", "run")
_MW_PER_UNIT = {"MW": 1.0, "kW": 1e-3, "W": 1e-6}
_SMALLEST_SCALE = _SMALLEST_RATING_MW = 1e-9  # so that no division overflows

_NUMBERING = 'addresses count from 0, so a manual\'s 40001 or 400001 is table = "holding" and address = 0'
_READ_HINTS = {
    "register": f"give address; {_NUMBERING}",
    "from": "an entry with from belongs under writes",
    "invert": "give on = 0 for a flag, or a scale below 0 for a power",
    "function": "a read's function follows from its table",
}
_WRITE_HINTS = {
    "register": _READ_HINTS["register"],
    "to": "an entry with to belongs under reads",
    "bit": "only a whole register is written, so give its values as on and off",
    "fallback": "call it on_lapse",
}


def read_entry(device: Fields, table: object, number: int, word_order: str | None) -> Read | None:
    fields = device.child(table, _label("read", table, "to", number), _READ_KEYS, _READ_HINTS)
    if not isinstance(table, dict):
        return None
    signal = _signal(fields, "to", "demand", _READ_LEAVES)
    is_number = signal is not None and signal.leaf not in _FLAGS
    register = _register(fields, (*WORD_TABLES, *BIT_TABLES), word_order, is_number=is_number)
    kind = register.type if register else None
    if kind is ONE_BIT:
        refuse_keys(fields, ("no_value", "bit"), "is for a register, and this is one bit")
    no_value = () if kind is ONE_BIT else _no_value(fields, kind)
    scaling = bit = on = None
    if signal and is_number:
        refuse_keys(fields, ("bit", "on"), "is only for units/<id>/running and units/<id>/available")
        scaling = _scaling(fields, is_charge=signal.leaf == "soc")
    elif signal:
        refuse_keys(fields, _SCALING_KEYS, f"is not for {signal.leaf}, which is true or false")
        bit, on = _bit(fields, kind), _true_values(fields, ONE_BIT if "bit" in fields else kind)
    return Read(signal, register, scaling, no_value, bit, on) if signal and register else None


def write_entry(device: Fields, table: object, number: int, word_order: str | None) -> Write | None:
    fields = device.child(table, _label("write", table, "from", number), _WRITE_KEYS, _WRITE_HINTS)
    if not isinstance(table, dict):
        return None
    signal = _signal(fields, "from", "watchdog", _WRITE_LEAVES)
    is_power = signal is not None and signal.leaf.endswith("mw")
    register = _register(fields, ("holding", "coil"), word_order, is_number=is_power)
    if signal is None:
        return None
    others = [key for key in _OWN_WRITE_KEYS if key not in _KEYS_BY_WRITE[signal.leaf]]
    refuse_keys(fields, others, f"is not for {signal.leaf}")
    function = _function(fields, register) if register else 0
    if is_power:
        return _power_write(fields, signal, register, function)
    if signal.leaf == "run":
        return _run_write(fields, signal, register, function)
    value = _held_number(fields, "value", fields.raw("value"), register.type if register else None)
    return Watchdog(signal, register, function, value) if register else None


def _label(kind: str, table: object, key: str, number: int) -> str:
    name = table.get(key) if isinstance(table, dict) else None
    return f"{kind} {number} ({name})" if is_name(name) else f"{kind} {number}"


def _signal(fields: Fields, key: str, own_word: str, leaves: Collection[str]) -> Signal | None:
    text = fields.text(key, required=True)
    if text is None or text == own_word:
        return None if text is None else Signal(None, text)
    unit_id, _, leaf = text.removeprefix("units/").rpartition("/")
    if not text.startswith("units/") or leaf not in leaves:
        fields.complain(f"{key} must be {own_word}, or units/<id>/ and one of {', '.join(leaves)}; not {shown(text)}")
    elif not is_name(unit_id):
        fields.complain(f"{key} has the id {shown(unit_id)}; an id is 1 to 200 characters, all of them printable")
    else:
        return Signal(unit_id, leaf)
    return None


def _register(fields: Fields, tables: Collection[str], word_order: str | None, *, is_number: bool) -> Register | None:
    address = whole(fields, "address", 0, LAST_ADDRESS, required=True, advice=f"; {_NUMBERING}")
    table = choice(fields, "table", [each for each in tables if each in WORD_TABLES or not is_number])
    table = table if "table" in fields else "holding"
    if table in BIT_TABLES:
        refuse_keys(fields, ("type", "word_order"), "is for a register, and this is one bit")
        return None if address is None else Register(table, address, ONE_BIT)
    name = choice(fields, "type", TYPES, required=is_number) if is_number or "type" in fields else "uint16"
    word_order = choice(fields, "word_order", WORD_ORDERS) or word_order
    if name and TYPES[name].words > 1 and word_order is None and "word_order" not in fields:
        fields.complain(f"{name} takes two registers; give it or its device a word_order, high_first or low_first")
    if table is None or address is None or name is None:
        return None
    register = Register(table, address, TYPES[name], word_order == "low_first")
    if register.end > LAST_ADDRESS + 1:
        fields.complain(f"{name} takes two registers, and {address} is the last address")
    return register


def _scaling(fields: Fields, *, is_charge: bool = False) -> Scaling | None:
    problems = len(fields.problems)
    unit = choice(fields, "unit", ("%",) if is_charge else (*_MW_PER_UNIT, "%"), required=not is_charge)
    size, scale = _MW_PER_UNIT.get(unit or "", 0.01 if unit else 1.0), fields.number("scale", most=1e9)
    if scale is not None and abs(scale) < _SMALLEST_SCALE:
        fields.complain(f"scale is {scale:g}, which would make every value 0")
    if is_charge or unit in _MW_PER_UNIT:
        refuse_keys(fields, ("rating",), 'is only for a power with unit = "%"')
    elif unit and "rating" not in fields:
        fields.complain('unit = "%" needs the power that 100% stands for, like rating = "750 kW"')
    elif (rating_mw := fields.power("rating")) is not None:
        size *= rating_mw
        if rating_mw < _SMALLEST_RATING_MW:
            fields.complain("rating must be above 0")
    return Scaling(unit or "", size, scale or 1.0) if len(fields.problems) == problems else None


def _held_number(fields: Fields, key: str, value: object, kind: NumberType | None) -> float | None:
    """A number as it stands in the register. A coil's may be written as true or false."""
    if value is None:
        return None
    if isinstance(value, str):
        fields.complain(f"{key} must be a number without quotes, like 1 or 0x8000, not {shown(value)}")
        return None
    number = fields.as_number(int(value) if isinstance(value, bool) else value, key, math.inf)
    if number is not None and kind and not kind.holds(number):
        fields.complain(f"{key} is {plain(number)}, but {_range_of(kind)}")
        return None
    return number


def _range_of(kind: NumberType) -> str:
    return f"{kind.name} holds {'whole numbers from ' * kind.is_whole}{plain(kind.lowest)} to {plain(kind.highest)}"


def _listed(fields: Fields, key: str) -> list[object]:
    value = fields.raw(key)
    return [] if value is None else value if isinstance(value, list) else [value]


def _no_value(fields: Fields, kind: NumberType | None) -> tuple[float, ...]:
    """Manuals give a code as a number or as its bits, so int16 takes both -32768 and 0x8000."""
    codes: list[float] = []
    for value in _listed(fields, "no_value"):
        if isinstance(value, float) and not math.isfinite(value):
            continue  # these never count as values
        if kind and type(value) is int and 0 <= value < 1 << 16 * kind.words:
            code: float | None = value
        else:
            code = _held_number(fields, "no_value", value, kind)
        if code is not None and kind:
            as_sent = Register("holding", 0, kind)  # float32 cannot hold -999.9 exactly
            codes += [code] if kind.is_whole else [code, as_sent.number(as_sent.words(code))]
    return tuple(codes)


def _bit(fields: Fields, kind: NumberType | None) -> int | None:
    if kind is ONE_BIT:
        return None
    if kind and not kind.is_whole:
        refuse_keys(fields, ("bit",), "needs a type of whole numbers")
        return None
    return whole(fields, "bit", 0, 16 * (kind.words if kind else 2) - 1, advice="; 0 is the lowest bit")


def _true_values(fields: Fields, kind: NumberType | None) -> tuple[float, ...] | None:
    if fields.raw("on") == []:
        fields.complain("on is empty, so this would never be true")
    numbers = [_held_number(fields, "on", value, kind) for value in _listed(fields, "on")]
    return tuple(number for number in numbers if number is not None) or None


def _function(fields: Fields, register: Register) -> int:
    """The first is the default."""
    allowed = (5, 15) if register.table == "coil" else (6, 16) if register.type.words == 1 else (16,)
    function = fields.raw("function")
    if type(function) is int and function in allowed:
        return function
    if function is not None:
        what = "a coil" if register.table == "coil" else register.type.name
        fields.complain(f"function must be {' or '.join(map(str, allowed))} for {what}, not {shown(function)}")
    return allowed[0]


def _power_write(fields: Fields, signal: Signal, register: Register | None, function: int) -> PowerWrite | None:
    scaling = _scaling(fields)
    least, most = (_amount(fields, key, required=True) for key in ("min", "max"))
    on_lapse = _amount(fields, "on_lapse")
    if least is not None and most is not None:
        if least > most:
            fields.complain(f"min {plain(least)} is above max {plain(most)}")
        elif on_lapse is not None and not least <= on_lapse <= most:
            fields.complain(f"on_lapse is {plain(on_lapse)}, outside min and max, {plain(least)} to {plain(most)}")
    if register is None:
        return None
    write = PowerWrite(signal, register, function, scaling or Scaling(), least or 0.0, most or 0.0, on_lapse)
    if scaling and least is not None and most is not None:
        lo, hi = write.number_range()
        if lo > hi:
            fields.complain(f"no whole number lies between min and max at a scale of {scaling.scale:g}")
        elif not (register.type.holds(lo) and register.type.holds(hi)):
            needed = f"min and max need {plain(lo)} to {plain(hi)} in the register"
            fields.complain(f"{needed}, but {_range_of(register.type)}; check its type, unit and scale")
    return write


def _amount(fields: Fields, key: str, *, required: bool = False) -> float | None:
    """A fleet file's advice for text, to convert it to MW, would be wrong here."""
    if isinstance(text := fields.raw(key), str):
        fields.complain(f"{key} must be a plain number in the entry's unit, not {shown(text)}")
        return None
    return fields.number(key, required=required)


def _run_write(fields: Fields, signal: Signal, register: Register | None, function: int) -> RunWrite | None:
    kind = register.type if register else None
    on, off = (
        _held_number(fields, key, fields.raw(key), kind) if key in fields else usual
        for key, usual in (("on", 1), ("off", 0))
    )
    if on is not None and on == off:
        fields.complain(f"on and off are both {plain(on)}")
    on_lapse = fields.flag("on_lapse", default=False) if "on_lapse" in fields else None
    return RunWrite(signal, register, function, on or 0, off or 0, on_lapse) if register else None
