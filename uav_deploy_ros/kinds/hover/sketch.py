"""A hover plan's circle and route."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patches import Circle

from uav_deploy_ros.kinds.hover.plan import HoverPlan
from uav_deploy_ros.kinds.planned.drawing import FAINT_COLOUR, LINK_COLOUR, Figurine
from uav_deploy_ros.kinds.planned.file import metres
from uav_deploy_ros.model.arrays import Floats


@dataclass(frozen=True)
class HoverSketch:
    plan: HoverPlan
    station_name = "hover point"
    reach_m = math.inf

    def draw(self, axes: Axes) -> None:
        plan = self.plan
        if plan.circle_m and plan.base:
            centre_m = (plan.base.x_m, plan.base.y_m)
            axes.add_patch(
                Circle(centre_m, plan.circle_m, fill=False, color=FAINT_COLOUR, linestyle=":")
            )
        axes.plot(*_route_m(plan).T, color=LINK_COLOUR, label="route")
        axes.set_title(
            f"{plan.method}: {len(plan.points)} hover points, {plan.energy_j / 1e3:,.0f} kJ"
        )

    def figurines(self) -> Iterator[Figurine]:
        plan = self.plan
        for number, (stop, place_m) in enumerate(zip(plan.points, plan.stations_m, strict=True), 1):
            facts = {"number": number, "stop_s": round(stop.stop_s, 1), "users": stop.users}
            yield "Point", place_m, {"role": "hover_point", **facts, "height_m": plan.height_m}
        yield "LineString", _route_m(plan), {"role": "route"}


def _route_m(plan: HoverPlan) -> Floats:
    base_m = metres([plan.base]) if plan.base else np.zeros((1, 2))
    return np.vstack([base_m, plan.stations_m, base_m])
