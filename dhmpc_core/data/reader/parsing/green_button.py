"""Convert Green Button XML (ESPI), the meter data of North American utilities, to a plain table."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress
from datetime import UTC, datetime, timedelta, timezone, tzinfo
from decimal import Decimal
from xml.etree.ElementTree import Element, TreeBuilder
from xml.parsers import expat
from zoneinfo import ZoneInfo

from ..settings import Source
from .limits import Rows

FORM = "Green Button XML"

_UNITS = {"72": "Wh", "38": "W", "169": "therms", "132": "Btu", "71": "VAh", "73": "VArh"}
_FLOWS = {"1": "import", "4": "net", "19": "export"}
_ACCUMULATIONS = {"4": "interval"} | dict.fromkeys("1239", "cumulative")
# By the day on which summer time starts, and by the hours ahead of UTC in winter.
_ZONES: dict[str, dict[float, str]] = {
    "360E": {  # the second Sunday of March
        -9: "America/Anchorage",
        -8: "America/Los_Angeles",
        -7: "America/Denver",
        -6: "America/Chicago",
        -5: "America/New_York",
        -4: "America/Halifax",
        -3.5: "America/St_Johns",
    },
    "3E0E": {0: "Europe/London", 1: "Europe/Berlin", 2: "Europe/Helsinki"},  # its last Sunday
}
_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)


def green_button_rows(text: str, source: Source) -> Rows:
    """Yield a header, and then one row for each IntervalReading element of the XML.

    Each ReadingType element counts as one meter channel, and gives the unit and the scale of that
    channel's readings.
    """
    feed = _parsed(text, source)
    types = list(feed.iter("ReadingType"))
    zone = _zone(feed)
    yield 1, ["start", "end", "channel", "electric", "unit", "flow", "accumulation"]
    for block, kind in _blocks(feed, types, source):
        code = _text(kind, "uom")
        channel, unit = f"C{types.index(kind) + 1}", _UNITS.get(code, f"uom {code or 'missing'}")
        flow = _FLOWS.get(_text(kind, "flowDirection") or "1", "other")
        flow = "gas" if code == "169" or _text(kind, "commodity") == "7" else flow
        accumulation = _ACCUMULATIONS.get(_text(kind, "accumulationBehaviour"), "unstated")
        for reading in block.iter("IntervalReading"):
            line, value = int(reading.attrib["line"]), _text(reading, "value")
            try:
                start = _EPOCH + timedelta(seconds=int(_text(reading, "timePeriod/start")))
                seconds = _text(reading, "timePeriod/duration") or _text(kind, "intervalLength")
                end = start + timedelta(seconds=int(seconds))
                power = int(_text(kind, "powerOfTenMultiplier") or 0)
                value = value and repr(float(Decimal(value).scaleb(power)))
                stamps = [_stamp(moment, zone) for moment in (start, end)]
            except (ValueError, ArithmeticError):
                cause = "this reading needs a start, a duration and a value, each a number."
                raise source.error(cause, line) from None
            yield line, [*stamps, channel, value, unit, flow, accumulation]


def _zone(feed: Element) -> tzinfo:
    """Return the meter's time zone as the feed states it, or UTC if the feed states none.

    If the daylight-saving rule is not one of those in `_ZONES`, the fixed offset of standard time
    is returned.
    """
    for clock in feed.iter("LocalTimeParameters"):
        with suppress(ValueError):
            offset = timedelta(seconds=int(_text(clock, "tzOffset")))
            zones = _ZONES.get(_text(clock, "dstStartRule").upper()[:4], {})
            name = _text(clock, "dstOffset") == "3600" and zones.get(offset / timedelta(hours=1))
            return ZoneInfo(name) if name else timezone(offset)
    return UTC


def _stamp(moment: datetime, zone: tzinfo) -> str:
    return moment.astimezone(zone).isoformat() + f"[{zone}]" * isinstance(zone, ZoneInfo)


def _parsed(text: str, source: Source) -> Element:
    """Parse the XML into an element tree without namespace prefixes.

    Each element gets its line number as the attribute `line`.

    A DOCTYPE is refused for safety. Entities can be declared only there, so no entity is ever
    expanded or fetched.
    """
    builder, parser = TreeBuilder(), expat.ParserCreate()

    def start(tag: str, attributes: dict[str, str]) -> None:
        builder.start(tag.split(":")[-1], attributes | {"line": str(parser.CurrentLineNumber)})

    def refuse(*_: object) -> None:
        cause = "a DOCTYPE is not supported, and entities are never expanded. Delete it."
        raise source.error(cause, parser.CurrentLineNumber)

    parser.StartDoctypeDeclHandler = refuse
    parser.StartElementHandler = start
    parser.EndElementHandler = lambda tag: builder.end(tag.split(":")[-1])
    parser.CharacterDataHandler = builder.data
    try:
        parser.Parse(text.lstrip(), True)
    except expat.ExpatError as error:
        cause = f"this XML is broken ({expat.ErrorString(error.code)}). Fetch it again."
        raise source.error(cause, error.lineno) from None
    return builder.close()


def _blocks(
    feed: Element, types: list[Element], source: Source
) -> Iterator[tuple[Element, Element]]:
    """Yield each IntervalBlock element together with the ReadingType that gives its unit.

    The two are matched through the MeterReading entry that links to both.
    """
    entries = list(feed.iter("entry"))
    type_at = {
        link: kind
        for entry in entries
        for kind in entry.iter("ReadingType")
        for link in _links(entry, "self")
    }
    for entry in entries:
        if entry.find(".//MeterReading") is not None:
            related = _links(entry, "related")
            kinds = [type_at[link] for link in related if link in type_at]
            type_at |= {link: kinds[0] for link in related if kinds}
    linked = {
        block: type_at[link]
        for entry in entries
        for block in entry.iter("IntervalBlock")
        for link in _links(entry, "up") + [to.rpartition("/")[0] for to in _links(entry, "self")]
        if link in type_at
    }
    for block in feed.iter("IntervalBlock"):
        if block not in linked and len(types) != 1:
            cause = "no link says which ReadingType gives the unit of this block. Export as CSV."
            raise source.error(cause, int(block.attrib["line"]))
        yield block, linked.get(block, types[0])


def _links(entry: Element, relation: str) -> list[str]:
    links = (link for link in entry.findall("link") if link.get("rel") == relation)
    return [link.get("href", "").rstrip("/") for link in links]


def _text(element: Element, path: str) -> str:
    return element.findtext(path, "").strip()
