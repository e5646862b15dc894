"""A cover plan's discs, links and moves."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.patches import Circle

from uav_deploy_ros.kinds.cover.plan import CoverPlan
from uav_deploy_ros.kinds.planned.drawing import LINK_COLOUR, UAV_COLOUR, Figurine, mark
from uav_deploy_ros.kinds.planned.file import metres
from uav_deploy_ros.model.arrays import Floats
from uav_deploy_ros.planning.placement.cover.problem import CoverProblem


@dataclass(frozen=True)
class CoverSketch:
    plan: CoverPlan
    station_name = "UAV"

    @property
    def reach_m(self) -> float:
        return self.plan.radius_m

    def draw(self, axes: Axes) -> None:
        plan = self.plan
        for east_m, north_m in plan.stations_m.tolist():
            axes.add_patch(Circle((east_m, north_m), plan.radius_m, color=UAV_COLOUR, alpha=0.08))
        axes.add_collection(
            LineCollection(_links_m(plan), colors=LINK_COLOUR, label="link", zorder=3)
        )
        if plan.moves:
            old_m = metres(plan.moves.previous)
            mark(axes, old_m, s=45, marker="^", color="w", edgecolors="k", label="before")
            moves_m = list(np.stack([old_m, plan.stations_m], axis=1))
            axes.add_collection(LineCollection(moves_m, colors="k", linestyles="dotted"))
        axes.set_title(f"{plan.method}: {plan.in_words()}")

    def figurines(self) -> Iterator[Figurine]:
        plan, angles = self.plan, np.radians(np.arange(0, 361, 5) % 360)
        rim_m = plan.radius_m * np.column_stack([np.cos(angles), np.sin(angles)])
        for uav, place_m in enumerate(plan.stations_m, 1):
            yield "Point", place_m, {"role": "uav", "number": uav, "height_m": plan.height_m}
            yield "Polygon", place_m + rim_m, {"role": "coverage", "number": uav}
        for ends_m in _links_m(plan):
            yield "LineString", ends_m, {"role": "link"}


def _links_m(plan: CoverPlan) -> list[Floats]:
    base_m = (plan.base.x_m, plan.base.y_m) if plan.base else None
    limits_m = (plan.radius_m, plan.safety_m, plan.link_m)
    problem = CoverProblem(np.array(plan.users_m), *limits_m, base_m, plan.height_m)
    uavs_m = plan.stations_m
    return [
        np.array([uavs_m[uav], uavs_m[hop] if hop >= 0 else base_m])
        for uav, hop in enumerate(problem.network(uavs_m)[0])
        if hop >= 0 or base_m
    ]
