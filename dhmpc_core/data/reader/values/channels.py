"""The channels of a meter's own formats, of which only what is imported is a load."""

from __future__ import annotations

from ..names import words
from ..parsing import green_button, nem12
from ..settings import Source
from ..table.cells import Table

_EXPORT_WORDS = {"export", "exported", "solar", "pv", "generation", "feed"}


def check_channels(table: Table, source: Source) -> None:
    """Refuses a channel that is not a load, unless the filter or the series' name asks for it."""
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
    """Whether Green Button says that its values are for each "interval", or "cumulative"."""
    if table.form != green_button.FORM:
        return ""
    return " ".join(table.cells[table.header.index("accumulation")].unique())
