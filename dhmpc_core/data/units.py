"""Recognise and convert units of power, energy, price and temperature, and find them in headers."""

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
_CODES = """usd eur gbp cad aud nzd chf sek nok dkk isk pln czk huf ron bgn try uah jpy cny krw inr
    sgd hkd twd thb php myr idr vnd brl mxn clp ars zar ils aed sar"""
_CURRENCY = {
    **{code: code.upper() for code in _CODES.split()},
    **{"$": "$", "usd": "$", "dollars": "$", "€": "EUR", "euro": "EUR", "£": "GBP", "zł": "PLN"},
    **{"kč": "CZK", "₹": "INR", "r$": "BRL", "kr": "kr", "kr.": "kr", "¥": "¥", "rs": "Rs"},
}
_HUNDREDTHS = {
    **dict.fromkeys(["¢", "c", "ct", "cent", "cents"], ""),  # of a currency that is not named
    **{"p": "GBP", "pence": "GBP", "öre": "SEK", "øre": "kr", "ore": "kr", "gr": "PLN"},
}
_MONEY = dict.fromkeys(_CURRENCY, 1.0) | dict.fromkeys(_HUNDREDTHS, 0.01)
_UNITS = {
    **{unit: ("power", size) for unit, size in _KW.items()},
    **{unit: ("energy", size) for unit, size in _KWH.items()},
    **{f"{m}/{e}": ("price", _MONEY[m] / _KWH[e]) for m in _MONEY for e in _KWH},
    **dict.fromkeys(["¢", "cent", "cents"], ("price", 0.01)),
}
# By scale, the size of a degree and the scale's zero, both in degC.
_TEMPERATURES = {"c": (1.0, 0.0), "f": (5 / 9, -160 / 9), "k": (1.0, -273.15)}
_TEMPERATURE = re.compile(
    r"(?:°|o|\u030a|deg(?:rees?)?\.?|grad)?(c|f|k|celsius|centigrade|fahrenheit|kelvin)"
)
_DEGREES = re.compile(
    r"(?i)(.+?)[\s_,.]*((?:[°º]|(?<![a-z])deg)[ _]?[CF]|(?<![a-z])(?:celsius|fahrenheit))"
)
_JOINED_DEGREES = re.compile(  # as in TemperatureF, temp_c or DryBulbCelsius
    r"(?i)(.*(?:te?mp(?:eratur[ea]?)?|dew.?p(?:oin)?t|(?:dry|wet).?bulb|out(?:side|door)))"
    r"(?:[\s_,.]*in)?[\s_,.]*((?:deg)?[CF]|celsius|fahrenheit)"
)
_FRACTIONS_OF_HOUR = {"hh": 30, "halfh": 30, "qh": 15, "quarterh": 15, "1/2h": 30, "1/4h": 15}
_WIDE_BRACKETS = str.maketrans("\uff08\uff09\uff3b\uff3d", "()[]")
_SPELT_OUT = {"kilowatt": "kw", "megawatt": "mw", "gigawatt": "gw", "watt": "w"}

# Where a unit may begin and end in a header. Half of `Rs/kWh` or `kWh per day` is not one.
_BEGINS = re.compile(r"(?<![\w/])|(?<=_)|(?<=[a-z])(?=[A-Z])|(?=[$€£¢]|kW|kBtu|(?i:[kmg]wh))")
_ENDS = re.compile(r"(?:(?![^\W_])|(?<=[a-z])(?=[A-Z]))(?![\s_.-]*(?:/|[Pp][Ee][Rr](?![a-z])))")
_LIKE_A_UNIT = re.compile(
    r"[kmg]wh|btu|watt|(?<![a-z])[kmg]w(?![a-z])|[km]var?h?(?![a-z])", re.IGNORECASE
)
# What changes the meaning of a unit beside it, as in `kWh (x1000)` or `kW (%)`.
_ALTERS = re.compile(r"(?i)[$€£%/^*]|\bper\b|\d{3}|thousand|million|\b(k|m|x|x?\d*e\d+|x ?\d+)\b")


def measure(unit: str) -> tuple[str, float] | None:
    """Return a unit's kind ("power", "energy" or "price") and its size in kW, kWh or $/kWh.

    Return None if the unit is not known.
    """
    spelt = plain(unit).replace("per", "/").removesuffix("/interval")
    spelt = re.sub(rf"({'|'.join(_SPELT_OUT)})s?", lambda word: _SPELT_OUT[word[1]], spelt)
    spelt = re.sub(r"(hours?|hrs?)$", "h", spelt)
    energy, _, span = spelt.partition("/")
    if span in _FRACTIONS_OF_HOUR:
        spelt = f"{energy}/{_FRACTIONS_OF_HOUR[span]}min"
    if (rate := re.fullmatch(r"(\w+)/([1-9]\d{0,3})min(?:ute)?s?", spelt)) and rate[1] in _KWH:
        return "power", _KWH[rate[1]] * 60 / int(rate[2])
    return _UNITS.get(spelt)


def temperature_scale(unit: str) -> tuple[float, float] | None:
    """Return the size of one degree and the zero point of a temperature unit, both in degC.

    The unit may be written as `C`, `degF` or `kelvin`, for example. Return None if it is not a
    temperature unit.
    """
    match = _TEMPERATURE.fullmatch(plain(unit))
    return _TEMPERATURES[match[1][0]] if match else None


def kind(unit: str) -> str | None:
    """Return what a unit measures: "power", "energy" or "price", or None if the unit is unknown."""
    return known[0] if (known := measure(unit)) else None


def factor(unit: str, wanted: str) -> float | None:
    """Return the factor that converts a value in `unit` to `wanted`, or None if there is none."""
    if plain(unit) == plain(wanted):
        return 1.0
    if temperature_scale(unit) and temperature_scale(unit) == temperature_scale(wanted):
        return 1.0
    given, needed = measure(unit), measure(wanted)
    # Dollars stand for any money, but a model that names another currency means that one.
    codes = {money for money in map(currency, (unit, wanted)) if money.isupper()}
    if given and needed and given[0] == needed[0] and len(codes) < 2:
        return given[1] / needed[1]
    return None


def currency(unit: str) -> str:
    """Return the currency of a price unit such as EUR/MWh, or "" for any other unit."""
    money = plain(unit).replace("per", "/").split("/")[0]
    return (_CURRENCY | _HUNDREDTHS).get(money, "") if kind(unit) == "price" else ""


def looks_like_one(text: str) -> bool:
    """Whether a text seems to be a unit, even one that cannot be converted, such as kVAh."""
    return bool(measure(text) or _LIKE_A_UNIT.search(text))


def is_price(unit: str, name: str = "") -> bool:
    """Whether a series is a price, judged by "price" in its name or by a currency in its unit."""
    is_money = (
        plain(unit).split("/")[0] in _MONEY.keys() - {"gr"} and unit != "C"
    )  # gr/lb: humidity
    money = is_money or re.search(r"[$€£¥]|USD|EUR|(?<!per)cent", unit)
    known = measure(unit)
    return "price" in name.lower() or (known[0] == "price" if known else bool(money))


def split_header(header: str) -> tuple[str, str | None]:
    """Split a column header into a name and a unit.

    The unit is None if the header states none. Headers may look like `Load (MW)`, `Load.MW`,
    `MW load` or `price_usd_per_mwh`. A unit that cannot be converted, such as `kVAh`, is returned
    too, so that it causes an error and is not overlooked.
    """
    header = header.translate(_WIDE_BRACKETS)
    if match := re.fullmatch(r"(.*?)\s*[(\[]\s*([^()\[\]]+?)\s*[)\]]", header):
        return _beside_brackets(match[1], match[2])
    for bracketed in re.findall(r"[(\[]([^()\[\]]+)[)\]]", header):
        if looks_like_one(bracketed):
            return header, bracketed.strip()
    if degrees := _DEGREES.fullmatch(header) or _JOINED_DEGREES.fullmatch(header):
        return degrees[1], degrees[2]
    found = list(_known_units(header))
    for start, end, unit in found:
        if not header[end:].strip(" .*"):
            return header[:start].rstrip(" _,.:;-"), unit
    if found:
        return header, found[0][2]
    joined = re.sub(r"[\s_]*/[\s_]*|[\s_.-]+[Pp][Ee][Rr][\s_.-]+", "/", header)
    return header, next(filter(_LIKE_A_UNIT.search, re.split(r"[\s_,]+", joined)), None)


def _beside_brackets(name: str, bracketed: str) -> tuple[str, str]:
    """Return the name and the unit in a header of the form `name (bracketed)`.

    The unit is usually the text in brackets, but may stand before them, as in `Energy Wh (A)`.
    """
    if span := re.fullmatch(r"(?i)(?:per |/)\s*(.+)", bracketed):  # as in `kWh (per half hour)`
        before, unit = split_header(name)
        rate = f"{(unit or '').split('/')[0]}/{span[1]}"
        if unit and measure(rate) and (kind(unit) == "energy" or measure(unit) == measure(rate)):
            return before, rate
    if measure(bracketed) or _ALTERS.search(bracketed):
        return name, bracketed
    inner = [word for word in re.split(r"[\s,;]+", bracketed) if looks_like_one(word)]
    if inner:
        is_remark = re.search(r"[,;]|^in |\b(avg|average|mean|net)\b", bracketed)
        return name, inner[0] if len(inner) == 1 and is_remark else bracketed
    before, unit = split_header(name)
    if unit and before != name and measure(unit) and plain(bracketed) not in _CURRENCY:
        return before, unit
    return name, bracketed


def _known_units(header: str) -> Iterator[tuple[int, int, str]]:
    """Yield the start index, end index and text of each known unit in a header.

    The header is scanned from left to right, and the longest match at each position is taken.
    """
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
