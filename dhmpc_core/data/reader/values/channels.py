"""Check the channels of NEM12 and Green Button meter files, so that no export is read as a load."""

from __future__ import annotations

from ..names import words
from ..parsing import green_button, nem12
from ..settings import Source
from ..table.cells import Table

_EXPORT_WORDS = {"export", "exported", "solar", "pv", "generation", "feed"}


def check_channels(table: Table, source: Source) -> None:
    """Raise InputError if a meter file has a channel other than imported or net electricity.

    Such a channel is allowed if the setting `filter` names it. A file with only exports is also
    allowed for a series with a name such as `solar` or `export`.
    """
    if table.form not in (nem12.FORM, green_button.FORM):
        return
    columns = [table.header.index(name) for name in ("channel", "flow")]
    flows = dict(table.cells[columns].drop_duplicates().to_numpy().tolist())
    asked = {value.casefold() for _, values in source.filter for value in values}
    asked |= {"import", "net"}
    if words(source.name) & _EXPORT_WORDS and set(flows.values()) == {"export"}:
        return
    if others := [c for c, flow in flows.items() if not asked & {c.casefold(), flow}]:
        channels = ", ".join(f"{channel!r} ({flow})" for channel, flow in flows.items())
        raise source.error(
            f"the channel {others[0]!r} is not the electricity taken from the grid. The file has "
            f"{channels}. Name the one that you mean in {source.key('filter')}."
        )


def accumulation(table: Table) -> str:
    """Return how a Green Button file describes its values: "interval", "cumulative" or "unstated".

    Return an empty string for any other format.
    """
    if table.form != green_button.FORM:
        return ""
    return " ".join(table.cells[table.header.index("accumulation")].unique())
