"""Units of power, energy and price, and how a header states one."""

from __future__ import annotations

import re
from collections.abc import Iterator

from ..checks import plain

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
_SPELT_OUT = {"kilowatt": "kw", "megawatt": "mw", "gigawatt": "gw", "watt": "w"}

# Where a unit may begin and end in a header. Half of `Rs/kWh` or `kWh per day` is not one.
_BEGINS = re.compile(r"(?<![\w/])|(?<=_)|(?<=[a-z])(?=[A-Z])|(?=[$€£¢]|kW|kBtu|(?i:[kmg]wh))")
_ENDS = re.compile(r"(?:(?![^\W_])|(?<=[a-z])(?=[A-Z]))(?![\s_.-]*(?:/|[Pp][Ee][Rr](?![a-z])))")
_LIKE_A_UNIT = re.compile(
    r"[kmg]wh|btu|watt|(?<![a-z])[kmg]w(?![a-z])|[km]var?h?(?![a-z])", re.IGNORECASE
)


def measure(unit: str) -> tuple[str, float] | None:
    """What a unit measures, and its size in kW, kWh or $/kWh."""
    spelt = plain(unit).replace("per", "/").removesuffix("/interval")
    spelt = re.sub(rf"({'|'.join(_SPELT_OUT)})s?", lambda word: _SPELT_OUT[word[1]], spelt)
    spelt = re.sub(r"(hours?|hrs?)$", "h", spelt)
    if (rate := re.fullmatch(r"(\w+)/([1-9]\d{0,3})min(?:ute)?s?", spelt)) and rate[1] in _KWH:
        return "power", _KWH[rate[1]] * 60 / int(rate[2])
    return _UNITS.get(spelt)


def looks_like_one(text: str) -> bool:
    """Also true of what cannot be converted, such as kVAh or kWh/day."""
    return bool(measure(text) or _LIKE_A_UNIT.search(text))


def is_price(unit: str, name: str = "") -> bool:
    """By the unit, also one that is not in the table such as $/gallon; or by a series' name."""
    money = plain(unit).split("/")[0] in _MONEY or re.search(r"[$€£¥]|USD|EUR|(?<!per)cent", unit)
    known = measure(unit)
    return "price" in name.lower() or (known[0] == "price" if known else bool(money))


def split_header(header: str) -> tuple[str, str | None]:
    """The name and the unit in `Load (MW)`, `Load.MW`, `MW load` or `price_usd_per_mwh`.

    What only looks like a unit is returned too, so that it is refused and not overlooked.
    """
    if match := re.fullmatch(r"(.*?)\s*[(\[]\s*([^()\[\]]+?)\s*[)\]]", header):
        return match[1], match[2]
    for bracketed in re.findall(r"[(\[]([^()\[\]]+)[)\]]", header):
        if looks_like_one(bracketed):
            return header, bracketed.strip()
    found = list(_known_units(header))
    for start, end, unit in found:
        if not header[end:].strip(" .*"):
            return header[:start].rstrip(" _,.:;-"), unit
    if found:
        return header, found[0][2]
    joined = re.sub(r"[\s_]*/[\s_]*|[\s_.-]+[Pp][Ee][Rr][\s_.-]+", "/", header)
    return header, next(filter(_LIKE_A_UNIT.search, re.split(r"[\s_,]+", joined)), None)


def _known_units(header: str) -> Iterator[tuple[int, int, str]]:
    """Start, end and spelling of each unit in a header, from the left and the longest first."""
    reached = 0
    for start in range(len(header)):
        if start < reached or header[start] in " _-" or not _BEGINS.match(header, start):
            continue
        if re.search(r"/\s*k?$", header[:start]):
            continue
        for end in range(min(start + 40, len(header)), start, -1):
            text = header[start:end]
            # In a bare name, _rt and _w are more often real-time and west than units.
            if (
                text[-1] in " _-"
                or not _ENDS.match(header, end)
                or plain(text) in ("rt", "tr", "w")
            ):
                continue
            if unit := next(filter(measure, (text, re.sub(r"[\s_.-]+", "/", text))), None):
                yield start, end, unit
                reached = end
                break
