"""Draw a diagram of the HVAC plant, labelled with the capacities that a run used."""

from __future__ import annotations

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.patches import FancyBboxPatch

from ...common.style import BLUE, GREEN, GREY, ORANGE, SKY, VERMILION, figure, is_journal, save

FLOWS = {
    "electricity": ORANGE,
    "chilled water": BLUE,
    "hot water": VERMILION,
    "condenser water": GREEN,
    "water": SKY,
    "gas": GREY,
}
WIDTH, HEIGHT = 2.0, 0.8
# label, centre, and the plant's parameter that sizes it
BOXES = (
    ("Water supply\nu9", 1, 6.2, ""),
    ("Power grid\nu8", 1, 3.2, ""),
    ("Gas supply\nu10", 1, 1.7, ""),
    ("Cooling towers u4", 4.5, 6.2, "towers"),
    ("Chillers u1", 4.5, 4.7, "chillers"),
    ("Heat recovery u2", 4.5, 3.2, "heat_recovery"),
    ("Boilers u3", 4.5, 1.7, "boilers"),
    ("Dump exchanger u7", 4.5, 0.3, "dump"),
    ("Chilled-water tank x1", 8.3, 6.2, "chilled_water_tank"),
    ("Hot-water tank x2", 8.3, 0.3, "hot_water_tank"),
    ("Campus cooling\nslacks u11, u12", 11.3, 4.7, ""),
    ("Campus heating\nslacks u13, u14", 11.3, 1.7, ""),
    ("Campus electricity", 1, 4.7, ""),
)
# flow, its corners, and its arrowheads
PIPES = (
    ("water", [(2, 6.2), (3.5, 6.2)], "->"),
    ("gas", [(2, 1.55), (3.5, 1.55)], "->"),
    ("electricity", [(1, 3.6), (1, 4.3)], "->"),
    ("electricity", [(2, 3.2), (3.5, 3.2)], "->"),
    ("electricity", [(2.6, 3.2), (2.6, 5.95), (3.5, 5.95)], "->"),
    ("electricity", [(2.6, 4.7), (3.5, 4.7)], "->"),
    ("electricity", [(2.6, 3.2), (2.6, 1.9), (3.5, 1.9)], "->"),
    ("condenser water", [(4.5, 5.1), (4.5, 5.8)], "->"),
    ("condenser water", [(3.5, 0.3), (3, 0.3), (3, 5.4), (4, 5.4), (4, 5.8)], "->"),
    ("chilled water", [(5.5, 4.7), (10.3, 4.7)], "->"),
    ("chilled water", [(5.5, 3.4), (6.5, 3.4), (6.5, 4.7)], "->"),
    ("chilled water", [(8.3, 4.7), (8.3, 5.8)], "<->"),
    ("hot water", [(5.5, 1.7), (10.3, 1.7)], "->"),
    ("hot water", [(5.5, 3.0), (6.5, 3.0), (6.5, 1.7)], "->"),
    ("hot water", [(6.1, 1.7), (6.1, 0.3), (5.5, 0.3)], "->"),
    ("hot water", [(8.3, 1.7), (8.3, 0.7)], "<->"),
)
TANK_FLOWS = (("u5", 5.25, "chilled_water_flow"), ("u6", 1.2, "hot_water_flow"))


def draw_plant(plant: Mapping[str, Any], path: Path) -> None:
    """Draw the HVAC plant's diagram at `path`, with the capacities from its config `plant`."""
    fig, (ax,) = figure("The central HVAC plant", None, size=(9, 5), stackable=False)
    for label, x, y, parameter in BOXES:
        unit = "kWh" if parameter.endswith("tank") else "kW"
        _box(ax, f"{label}\n{plant[parameter]:,.0f} {unit}" if parameter in plant else label, x, y)
    for flow, corners, heads in PIPES:
        ax.plot(*zip(*corners[:-1], strict=True), color=FLOWS[flow], linewidth=1.6)
        arrow = {"arrowstyle": heads, "color": FLOWS[flow], "lw": 1.6, "shrinkA": 0, "shrinkB": 0}
        ax.annotate("", corners[-1], corners[-2], arrowprops=arrow)
    for control, y, parameter in TANK_FLOWS:
        limit = f", ±{plant[parameter]:,.0f} kW" if parameter in plant else ""
        ax.text(8.45, y, control + limit, va="center", size="small")
    ax.set(xlim=(-0.1, 12.4), ylim=(-0.3, 6.8))
    ax.set_axis_off()
    lines = [Line2D([], [], color=shade, linewidth=2) for shade in FLOWS.values()]
    fig.legend(lines, FLOWS, loc="outside lower center", ncols=len(FLOWS))
    save(fig, path)


def _box(ax: Axes, label: str, x: float, y: float) -> None:
    corner, shape = (x - WIDTH / 2, y - HEIGHT / 2), "round,pad=0,rounding_size=0.1"
    ax.add_patch(FancyBboxPatch(corner, WIDTH, HEIGHT, boxstyle=shape, fc="#F4F4F4", ec="#444444"))
    ax.text(x, y, label, ha="center", va="center", size=6 if is_journal() else "small")
