"""Find the unit that a file states for a column, in its header, a unit column or a title line."""

from __future__ import annotations

import re
from collections.abc import Iterator
from itertools import pairwise

from ... import units
from .. import decimals
from ..names import listed, words
from ..settings import Source
from ..table.cells import Table

UNIT_WORDS = {"unit", "units", "uom", "einheit", "eenheid", "enhet", "unité", "unite", "unidad"}
LABEL_WORDS = UNIT_WORDS | {"of", "measure", "measurement"}


def stated_unit(table: Table, column: int, source: Source, needed: str | None) -> str:
    """Return the unit that the file states for a column, or an empty string if it states none.

    The unit is returned as written, even if dhmpc does not know it.
    """
    header = table.header[column]
    if unit := units.split_header(header)[1]:
        return unit
    own = (words(header), words(source.name))
    others = [words(name) for name in table.header if words(name) not in own]
    # With no model to say what is needed, as in `dhmpc inspect`, the header is all there is.
    is_price = words(header) & {"price", "lmp", "rate", "cost"}
    is_price = is_price or words(" ".join(table.title)) & {"price", "prices"}
    needed = needed or ("$/kWh" if is_price else "kW")
    places = (
        ("rows", _in_columns(table)),
        ("title lines", _in_title(table)),
        ("rows", _in_labels(table)),
    )
    for place, statements in places:
        named, shared = set(), set()
        for label, text in statements:
            subject = words(label) - LABEL_WORDS
            if subject and subject in own:  # `Usage Unit`, for the column `Usage`
                named.add(text)
            elif not subject or (subject not in others and units.looks_like_one(text)):
                shared |= {text} if _fits(text, needed) else set()
        stated = sorted(named or shared)
        if len({units.measure(text) or text for text in stated}) > 1:
            pick = f"Pick those of one with {source.key('filter')}, or set"
            raise source.error(
                f"the {place} have different units, {listed(stated)}. "
                f"{pick if place == 'rows' else 'Set'} {source.key('unit')}."
            )
        if stated:
            return stated[0]
    return ""


def _fits(text: str, needed: str) -> bool:
    """Whether the unit `text` is of a kind that suits a series wanted in the unit `needed`.

    This decides if a unit that the file states without naming a column applies to the series.
    """
    is_price = units.is_price(text) or ("/" in text and units.looks_like_one(text.split("/")[-1]))
    if units.is_price(needed):
        return is_price
    if units.temperature_scale(needed):
        return bool(units.temperature_scale(text))
    return not is_price and bool(units.measure(needed))


def _is_text(cell: str) -> bool:
    return cell.lower() not in decimals.MISSING and not decimals.is_number(cell)


def _in_columns(table: Table) -> Iterator[tuple[str, str]]:
    for column, label in enumerate(table.header):
        if words(label) & UNIT_WORDS and any(map(_is_text, table.sample(column))):
            yield from ((label, cell) for cell in table.cells[column].unique() if _is_text(cell))


def _in_labels(table: Table) -> Iterator[tuple[str, str]]:
    """Yield ("", unit) for the units in any column of labels such as `kWh` or `Import (kWh)`."""
    for column in table.columns:
        if any(map(_unit_of_label, table.sample(column)[:1])):
            stated = map(_unit_of_label, table.cells[column].unique())
            yield from (("", unit) for unit in stated if unit)


def _unit_of_label(cell: str) -> str:
    """Return the unit in a label such as `Import (kWh)`, or an empty string if there is none.

    Only units such as kW and Wh are recognised, since `W` may also mean west, and `RT` real-time.
    """
    match = re.fullmatch(r"(?:.*\()?([^()]*\ww[^()]*|wh)\)?", cell, re.IGNORECASE)
    return match[1] if match and units.measure(match[1]) else ""


def _in_title(table: Table) -> Iterator[tuple[str, str]]:
    """Yield a (label, unit) pair for each unit that the title lines above the header state.

    The recognised forms are `Units: kWh` (in one cell or two), `Usage (kWh)` and
    `All values in kWh`. The label is empty for the last two.
    """
    if pairs := [(k, v) for k, v in table.labelled if words(k) & UNIT_WORDS and units.measure(v)]:
        yield from pairs
        return
    for line in table.title:
        parts = [part.strip() for part in re.split(r"[:=,;]", line) if part.strip()]
        for label, text in pairwise(parts):
            if words(label) & UNIT_WORDS and _is_text(text):
                yield label, text
        last = re.search(r"(?:[(\[]|\b(?:in|[Uu]nits?) )([^\s()\[\]]+?)[)\].]*$", line)
        if last and units.looks_like_one(last[1]):
            yield "", last[1]
