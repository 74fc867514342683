"""The `volatile` data set, which pairs Stanford's loads with ERCOT's real-time prices of 2024."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from . import published

FILE = "ercot/rt_prices.parquet"
URL = (
    "https://raw.githubusercontent.com/aymanazeem/Ercot-Battery-Arbitrage/"
    "27a91bc3ccecdd719f3fb95b953251a83502a959/data/processed/rt_prices.parquet"
)
SHA256 = "3069143099451e40d428824d0a6f71e61c0ec3c8ceb8fb483c98db87bc307dce"
PRICE = {"column": "price_usd_per_mwh", "unit": "$/MWh", "shift": "-2922d"}  # eight years


def with_prices(settings: Mapping[str, Any]) -> dict[str, Any]:
    """Return the file reader's settings, with ERCOT's prices unless the user gives other prices."""
    series = dict(settings.get("series") or {})
    own = {key: value for key, value in (series.get("price") or {}).items() if value is not None}
    if not own.keys() & {"path", "constant"}:
        other_cure = ", or run on the changed file with data.series.price.path="
        series["price"] = {"path": published.locate(FILE, URL, SHA256, other_cure), **PRICE, **own}
    return {"timezone": "UTC", **settings, "series": series}
