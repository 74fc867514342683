"""Units of power, energy and price, and how a header states one."""

from __future__ import annotations

import re

from .names import plain

KNOWN = "kW, MW, W, tons, MMBtu/h, kBtu/h, kWh, MWh, MMBtu, ton-h, GJ, $/kWh, $/MWh or cents/kWh"

_TON, _MMBTU = 3.51685, 293.071
_KWH = {
    **{"wh": 1e-3, "kwh": 1.0, "mwh": 1e3, "gwh": 1e6, "mj": 1 / 3.6, "gj": 1e3 / 3.6},
    **{"mmbtu": _MMBTU, "kbtu": _MMBTU / 1e3, "btu": _MMBTU / 1e6, "tonh": _TON},
    **dict.fromkeys(["therm", "therms"], _MMBTU / 10),
}
_KW = {
    **{"w": 1e-3, "kw": 1.0, "mw": 1e3, "gw": 1e6, "mbh": _MMBTU / 1e3},
    **dict.fromkeys(["ton", "tons", "tr", "rt"], _TON),
    **{f"{energy}/h": size for energy, size in _KWH.items()},
}
_MONEY = {
    **dict.fromkeys(["$", "usd", "dollars", "€", "eur", "£", "gbp", "cad", "aud", "chf"], 1.0),
    **dict.fromkeys(["¢", "c", "ct", "cent", "cents", "p", "pence"], 0.01),
}
_UNITS = {
    **{unit: ("power", size) for unit, size in _KW.items()},
    **{unit: ("energy", size) for unit, size in _KWH.items()},
    **{f"{m}/{e}": ("price", _MONEY[m] / _KWH[e]) for m in _MONEY for e in _KWH},
    **dict.fromkeys(["¢", "cent", "cents"], ("price", 0.01)),
}


def measure(unit: str) -> tuple[str, float] | None:
    """What a unit measures, and its size in kW, kWh or $/kWh."""
    spelt = re.sub(r"(hours?|hrs?)$", "h", plain(unit).replace("per", "/"))
    return _UNITS.get(spelt.removesuffix("/interval"))


def is_price(unit: str) -> bool:
    """Also true of money for something that is not in the table, such as $/gallon."""
    known = measure(unit)
    return known[0] == "price" if known else plain(unit).split("/")[0] in _MONEY


def split_header(header: str) -> tuple[str, str | None]:
    """The name and the unit in `Load (MW)`, `load [MW]`, `MW load` or `price_usd_per_mwh`."""
    if match := re.fullmatch(r"(.*?)\s*[(\[]\s*([^()\[\]]+?)\s*[)\]]", header):
        return match[1], match[2]
    for start in re.finditer(r"^|[\s_,]+", header):
        unit = header[start.end() :]
        # In a bare name, _rt and _w are more often real-time and west than units.
        if plain(unit) not in ("rt", "tr", "w"):
            for spelt in (unit, re.sub(r"[\s_]+", "/", unit)):
                if measure(spelt):
                    return header[: start.start()], spelt
    within = (word for word in re.split(r"[\s_,]+", header) if len(word) > 1 and measure(word))
    return header, next((word for word in within if plain(word) not in ("rt", "tr")), None)
