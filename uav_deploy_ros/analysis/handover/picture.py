"""The hand-over's map, which must also read in black and white."""

import io
import warnings
from collections.abc import Sequence
from typing import Any

import numpy as np
import shapely
from matplotlib import rc_context
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from shapely.geometry.base import BaseGeometry
from shapely.plotting import patch_from_polygon

from uav_deploy_ros.analysis.handover.shift import Shift
from uav_deploy_ros.mission.export.drawing import cells_shape
from uav_deploy_ros.mission.site.airspace import polygons

_RED, _GREEN, _BLUE, _INK, _BROWN = "#b71c1c", "#1b5e20", "#0d47a1", "#111111", "#8d7458"
_MOST_NAMED, _LABEL_LETTERS = 30, 24
_WIDTH_IN, _MOST_HEIGHT_IN = 7.1, 4.6
Mark = tuple[float, float, str]


def map_svg(shift: Shift, calls: Sequence[Mark]) -> str:
    """`calls` are the open SOS, with their numbers on the page."""
    site, places = shift.scenario.site, shift.places
    uavs = [(left.east_m, left.north_m, f"UAV {left.uav}") for left in shift.left_uavs]
    shown = [site.area, shapely.Point(0, 0), *(shapely.Point(at[:2]) for at in (*calls, *uavs))]
    west, south, east, north = shapely.union_all(shown).buffer(site.spacing_m / 2).bounds
    height_in = min(_MOST_HEIGHT_IN, 0.6 + (_WIDTH_IN - 2.4) * (north - south) / (east - west))
    figure = Figure(figsize=(_WIDTH_IN, max(2.4, height_in)), layout="constrained")
    axes = figure.subplots()
    zones = shapely.union_all([*site.no_fly, *shift.zones.values()])
    legend = [
        *_fill(axes, cells_shape(site, shift.searched), "searched", "#c8e0f4", "none"),
        *_fill(axes, site.area, "flying area", "none", _INK),
        *_fill(axes, zones, "no-fly zone", "none", _RED, hatch="///"),
    ]
    _draw_contours(axes, shift)
    for label, colour, face, done in (
        ("reached", _GREEN, _GREEN, True),
        ("not all reached", _RED, "white", False),
    ):
        marks = [
            (p.east_m, p.north_m, p.name * (len(places) <= _MOST_NAMED))
            for p in places
            if (p.served >= p.people) == done
        ]
        _mark(axes, marks, label, "o", face, colour, (7, 3))
    signs = [(east, north, "") for east, north in site.centres_m[list(shift.unanswered_signs)]]
    _mark(axes, signs, "a phone was heard", "d", "white", _BLUE, (0, 0))
    _mark(axes, calls, "open SOS", "*", _RED, _RED, (7, -10), size=130)
    _mark(axes, uavs, "UAV in the field", "X", _INK, _INK, (7, -10))
    _mark(axes, [(0.0, 0.0, "")], "base", "^", "gold", _INK, (0, 0), size=80)
    axes.set(xlim=(west, east), ylim=(south, north), aspect="equal")
    axes.set_xlabel("metres east of the base", fontsize=8)
    axes.set_ylabel("metres north", fontsize=8)
    axes.tick_params(labelsize=8)
    handles = [*legend, *axes.get_legend_handles_labels()[0]]
    figure.legend(handles=handles, loc="outside right upper", frameon=False, fontsize=8)
    text = io.StringIO()
    # As text, names are set in the browser's fonts, which have the letters that ours lack.
    with rc_context({"svg.fonttype": "none"}), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        metadata = dict.fromkeys(("Date", "Creator", "Format", "Type"))
        figure.savefig(text, format="svg", metadata=metadata)
    return text.getvalue()[text.getvalue().index("<svg") :]


def _fill(
    axes: Axes, shape: BaseGeometry, label: str, face: str, edge: str, hatch: str | None = None
) -> list[Patch]:
    for part in (parts := polygons(shape)):
        axes.add_patch(
            patch_from_polygon(part, facecolor=face, edgecolor=edge, hatch=hatch, lw=0.8)
        )
    return [Patch(facecolor=face, edgecolor=edge, hatch=hatch, label=label)] * bool(parts)


def _draw_contours(axes: Axes, shift: Shift) -> None:
    relief, base_m = shift.scenario.relief, shift.scenario.site.frame.altitude_amsl_m
    if relief and np.nanmax(relief.up_m) - np.nanmin(relief.up_m) >= 1:
        east_m, north_m = np.moveaxis(relief.posts_m(), -1, 0)
        lines = axes.contour(
            east_m, north_m, relief.up_m + base_m, 6, colors=_BROWN, linewidths=0.4
        )
        axes.clabel(lines, fontsize=6, fmt="%g")


def _mark(
    axes: Axes,
    marks: Sequence[Mark],
    label: str,
    marker: str,
    face: str,
    edge: str,
    offset: tuple[int, int],
    size: int = 40,
) -> None:
    if not marks:
        return
    east_m, north_m, _ = zip(*marks, strict=True)
    axes.scatter(east_m, north_m, size, face, marker=marker, edgecolors=edge, label=label, zorder=4)
    box = {"boxstyle": "round,pad=0.1", "facecolor": "white", "alpha": 0.8, "linewidth": 0}
    for *at_m, name in (mark for mark in marks if mark[2]):
        short = name if len(name) <= _LABEL_LETTERS else f"{name[: _LABEL_LETTERS - 1]}…"
        style: dict[str, Any] = {
            "fontsize": 8,
            "color": edge,
            "bbox": box,
            "parse_math": False,
            "zorder": 5,
        }
        axes.annotate(short, (at_m[0], at_m[1]), offset, textcoords="offset points", **style)
