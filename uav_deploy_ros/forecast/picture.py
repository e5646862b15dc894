"""The map that `check` draws."""

import io
from typing import Any

import numpy as np
import shapely
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.colors import LinearSegmentedColormap
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator
from shapely.geometry.base import BaseGeometry
from shapely.plotting import patch_from_polygon

from uav_deploy_ros.kinds.grid import reach
from uav_deploy_ros.kinds.grid.sketch import chains_m
from uav_deploy_ros.kinds.registry import kind_of
from uav_deploy_ros.mission.export.drawing import hexagons_m
from uav_deploy_ros.mission.file.schema import Outline
from uav_deploy_ros.mission.scenario import Scenario
from uav_deploy_ros.mission.site import airspace
from uav_deploy_ros.model.arrays import Floats
from uav_deploy_ros.model.geo.relief import Relief
from uav_deploy_ros.model.geo.shading import shadow
from uav_deploy_ros.model.geo.site import Site
from uav_deploy_ros.model.words import counted
from uav_deploy_ros.simulation.people.population import Population

_BLUES = LinearSegmentedColormap.from_list("clients", ["#f7fbff", "#4a98d3"])
_DOTS = 5_000
_RED, _ORANGE, _DARK = "#c62828", "#e08a00", "#263238"
_BROWN, _HOLE_RGBA = "#6d4c2f", (0.8, 0.2, 0.7, 0.4)


def draw_map(scenario: Scenario, title: str, file_format: str) -> bytes:
    """The area, its cells and clients, and what the chain cannot reach."""
    site = scenario.site
    figure = Figure(figsize=(9, 7), layout="constrained")
    axes = figure.subplots()
    counts = Population(scenario).counts()
    hexagons = hexagons_m(site)
    cells = PolyCollection(list(hexagons), cmap=_BLUES, edgecolor="#b0bec5", linewidth=0.4)
    cells.set_array(counts)
    cells.set_clim(0, max(1, counts.max()))
    axes.add_collection(cells)
    figure.colorbar(cells, label="clients in the cell", shrink=0.6, ticks=MaxNLocator(integer=True))
    legend = _draw_airspace(axes, scenario)
    if relief := scenario.relief:
        legend += _draw_relief(axes, relief, site.frame.altitude_amsl_m)
    if marks := kind_of(scenario.mission).marks(scenario):
        _dots(axes, marks.users_m, "users", 8, _DARK, ".")
        _dots(axes, marks.stations_m, "the plan's places", 50, _ORANGE, "o", zorder=4)
    elif (beyond := reach.beyond(scenario, scenario.rules.uavs)).any():
        style: dict[str, Any] = {
            "facecolor": "none",
            "edgecolor": "#607d8b",
            "hatch": "xx",
            "linewidth": 0,
        }
        axes.add_collection(PolyCollection(list(hexagons[beyond]), **style))
        legend.append(Patch(label="beyond the chain's reach", **style))
    for number, chain_m in enumerate([] if marks else chains_m(scenario)):
        label = "" if number else "shortest chains"
        axes.plot(
            *chain_m.T, c=_ORANGE, marker="o", markevery=slice(1, None), label=label, zorder=3
        )
        takes = counted(len(chain_m) - 1, "UAV")
        box = {"boxstyle": "round,pad=0.2", "facecolor": "white", "alpha": 0.85, "linewidth": 0}
        axes.annotate(takes, chain_m[-1], (8, 8), textcoords="offset points", bbox=box, zorder=6)
    _draw_walls(axes, scenario)
    if scenario.clients_m is not None:
        left_out = ~airspace.inside(site, scenario.clients_m) | (
            site.cells_at(scenario.clients_m) < 0
        )
        _dots(axes, scenario.clients_m[~left_out], "clients", 8, _DARK, ".")
        _dots(axes, scenario.clients_m[left_out], "left out", 30, _RED, "x")
    _dots(axes, scenario.pads_m, "pads", 14, "#2e7d32", "s", zorder=4)
    axes.scatter(0, 0, s=110, c="gold", edgecolors="black", marker="^", label="base", zorder=5)
    _frame(axes, site)
    axes.set_title(title, parse_math=False)
    handles = [*legend, *axes.get_legend_handles_labels()[0]]
    figure.legend(handles=handles, loc="outside lower center", ncols=5, frameon=False)
    image = io.BytesIO()
    figure.savefig(image, format=file_format, dpi=100)
    return image.getvalue()


def _dots(
    axes: Axes, points_m: Floats, label: str, size: int, colour: str, marker: str, zorder: int = 3
) -> None:
    if len(points_m):
        east_m, north_m = points_m[:: 1 + len(points_m) // _DOTS].T
        axes.scatter(east_m, north_m, s=size, c=colour, marker=marker, label=label, zorder=zorder)


def _draw_airspace(axes: Axes, scenario: Scenario) -> list[Patch]:
    site, outline = scenario.site, scenario.mission.site.area
    drawn = (
        airspace.merged(outline.include, site.frame) if isinstance(outline, Outline) else site.area
    )
    layers: list[tuple[str, BaseGeometry, str, str]] = [
        ("corridor", site.area.difference(drawn.buffer(0.01)), _ORANGE + "44", _ORANGE),
        ("area", drawn, "none", "black"),
        ("no-fly", shapely.union_all(site.no_fly), _RED + "66", _RED),
    ]
    legend = []
    for label, shape, fill, edge in layers:
        parts = airspace.polygons(shape)
        for part in parts:
            axes.add_patch(patch_from_polygon(part, facecolor=fill, edgecolor=edge, zorder=2))
        legend += [Patch(facecolor=fill, edgecolor=edge, label=label)] if parts else []
    return legend


def _draw_relief(axes: Axes, relief: Relief, base_amsl_m: float) -> list[Patch]:
    """Shadows and contours over the cells, whose colours show through."""
    shade, half_m = shadow(relief), relief.step_m / 2
    pixels = np.where(np.isnan(shade)[..., None], _HOLE_RGBA, shade[..., None] * (0, 0, 0, 0.6))
    west_m, south_m = relief.west_m - half_m, relief.south_m - half_m
    edges_m = west_m, relief.east_m + half_m, south_m, relief.north_m + half_m
    axes.imshow(pixels, origin="lower", extent=edges_m, interpolation="bilinear", zorder=1.5)
    legend = []
    if np.nanmax(relief.up_m) - np.nanmin(relief.up_m) >= 1:
        east_m, north_m = np.moveaxis(relief.posts_m(), -1, 0)
        amsl_m = relief.up_m + base_amsl_m
        lines = axes.contour(east_m, north_m, amsl_m, 10, colors=_BROWN, linewidths=0.6, zorder=1.6)
        axes.clabel(lines, fontsize=7, fmt="%g")
        legend.append(Patch(facecolor="none", edgecolor=_BROWN, label="metres above sea level"))
    if np.isnan(shade).any():
        legend.append(Patch(facecolor=_HOLE_RGBA, label="no heights"))
    return legend


def _draw_walls(axes: Axes, scenario: Scenario) -> None:
    """The shared side of two cells between which UAVs cannot fly straight."""
    site, keys = scenario.site, scenario.mission.site.grid
    if keys and keys.walls:
        first_m, second_m = (site.grid.centres * site.spacing_m)[np.transpose(keys.walls)]
        middles_m, half_m = (
            (first_m + second_m) / 2,
            (second_m - first_m)[:, ::-1] * (-1, 1) / 12**0.5,
        )
        sides_m = np.stack([middles_m - half_m, middles_m + half_m], axis=1)
        axes.add_collection(LineCollection(list(sides_m), colors="#6a1b9a", label="no direct way"))


def _frame(axes: Axes, site: Site) -> None:
    """Limits set by the area, so that one stray client cannot shrink it to a dot."""
    west, south, east, north = site.area.union(shapely.Point(0, 0)).bounds
    margin_m = max(0.7 * site.spacing_m, 0.08 * max(east - west, north - south))
    axes.set_xlim(west - margin_m, east + margin_m)
    axes.set_ylim(south - margin_m, north + margin_m)
    axes.set_aspect("equal")
    axes.set_xlabel("metres east of the base")
    axes.set_ylabel("metres north of the base")
