"""A resolved mission, as the values that the other layers work with."""

from dataclasses import dataclass
from functools import cached_property

from uav_deploy_ros.mission.file.problems import KeyProblem
from uav_deploy_ros.mission.file.schema import GridKeys, Mission, Outline, SiteKeys
from uav_deploy_ros.mission.site import airspace, derive, hills
from uav_deploy_ros.model.arrays import Floats, Vector
from uav_deploy_ros.model.battery import BatteryModel
from uav_deploy_ros.model.geo.hexgrid import HexGrid
from uav_deploy_ros.model.geo.relief import Relief
from uav_deploy_ros.model.geo.site import Site, is_convex
from uav_deploy_ros.model.links.commanded import for_planners
from uav_deploy_ros.model.performance import Performance
from uav_deploy_ros.model.rules import Rules
from uav_deploy_ros.model.vehicle import WayHome
from uav_deploy_ros.model.world import World

_HILL_SLACK_M = 10.0
"""Among hills, a line between waypoints strays this far from its height over the ground."""


@dataclass(frozen=True, eq=False)
class Scenario:
    """`mission` names no file and leaves nothing to derive, so its text alone rebuilds this."""

    mission: Mission
    site: Site
    world: World
    performance: Performance
    height_m: float
    """Over the ground, at which the swarm works."""
    warnings: tuple[str, ...] = ()
    """What `load_scenario` found that a crew should know before it flies."""
    clients_m: Floats | None = None
    """The places in `clients.file`, if `load_scenario` read one."""
    planner_why: str = ""
    """Why its planner flies it, if `load_scenario` chose one."""

    @cached_property
    def rules(self) -> Rules:
        planner = self.mission.planner
        return Rules(
            self.mission.fleet.uavs,
            planner.capacity,
            planner.move_range,
            planner.stacking,
            self.walk_probability(self.slot_s, self.slot_s),
        )

    @property
    def slot_s(self) -> float:
        """The usual length of a hex planner's slot: a move of one cell, and a stay."""
        return self.performance.level_leg_s(self.site.spacing_m) + self.mission.planner.serve_s

    def walk_probability(self, within_s: float, moves_every_s: float) -> float:
        """That a client changes cell in this time."""
        clients = self.mission.clients
        if clients.speed_mps:
            return min(1.0, clients.speed_mps * within_s / self.site.spacing_m)
        return min(1.0, clients.move_probability * (within_s / moves_every_s))

    @cached_property
    def battery(self) -> BatteryModel:
        return derive.battery(self.mission, self.performance)

    @property
    def relief(self) -> Relief | None:
        """The ground as the mission holds it, for drawing. Flight asks `world`."""
        return derive.relief(self.mission)

    @property
    def uavs(self) -> range:
        """The UAVs' numbers, from 1."""
        return range(1, self.mission.fleet.uavs + 1)

    @cached_property
    def pads_m(self) -> Floats:
        """Where simulated UAVs stand, and where a crew is advised to put real ones."""
        reach_m = self.world.level_reach_m(self.height_m)
        pads_m = airspace.usable_pads_m(self.site, self.mission.fleet.min_separation_m, reach_m)
        return pads_m[: len(self.uavs)]

    def pad_height_m(self, uav: int) -> float:
        """How far the crew says that this vehicle stands above the world's ground."""
        vehicles = self.mission.fleet.vehicles
        return vehicles[uav - 1].pad_height_m if vehicles else 0.0

    @cached_property
    def ground_span(self) -> hills.Span:
        relief = self.relief
        return hills.span(self.site, self.world, relief, self.height_m) if relief else hills.Span()

    @property
    def return_ceiling_m(self) -> float:
        """Over the ground."""
        return self.mission.site.return_ceiling_m or self.mission.site.ceiling_m

    @property
    def top_m(self) -> float:
        """The highest that any vehicle flies, as up in `map`."""
        return self.ground_span.highest_m + self.return_ceiling_m

    @property
    def deepest_drop_m(self) -> float:
        """The longest descent that any vehicle may have before it."""
        return self.top_m - self.ground_span.lowest_m

    @cached_property
    def return_heights_m(self) -> list[float]:
        """Over the ground, at which vehicles return by themselves: above the swarm's work."""
        slack_m = 0.0 if self.world.is_level else _HILL_SLACK_M
        separation_m, top_m = self.mission.fleet.min_separation_m, self.return_ceiling_m - slack_m
        lowest_m = max(self.height_m, min(self.height_m + separation_m + 2 + slack_m, top_m))
        step_m = separation_m + 1 + slack_m / 2
        return [lowest_m + step_m * n for n in range(1 + max(0, int((top_m - lowest_m) / step_m)))]

    def return_height_m(self, uav: int) -> float:
        """The one that this vehicle has unless another's way calls for a change."""
        return self.return_heights_m[(uav - 1) % len(self.return_heights_m)]

    def straight_way(self, uav: int, pad_m: Vector, stamp_s: float) -> WayHome:
        """The way home that a vehicle holds on its pad."""
        up_m = round(pad_m[2] + self.return_height_m(uav), 1)
        return WayHome(stamp_s, self.mission.fleet.link_loss_s, up_m, pad_m)

    @cached_property
    def needs_stored_ways(self) -> bool:
        """Whether a straight, level return could meet the ground or leave the area."""
        return not (self.world.is_level and is_convex(self.site.area))


def resolve(mission: Mission) -> Scenario:
    """Derive what a mission that names no file leaves out. Nothing is judged here, so that a
    release with stricter checks still opens the bags of an older one.
    """
    if isinstance(mission.site.area, Outline) and mission.site.grid is None:
        from uav_deploy_ros.mission.site.layout import lay_out

        mission = mission.with_keys(site=lay_out(mission, mission.site.area))
    keys, fleet, clients = mission.site, mission.fleet, mission.clients
    spacing_m = derive.spacing_m(mission)
    height_m, link_m = derive.height_m(mission, spacing_m), derive.world(mission).clear_range_m
    keys = keys.with_keys(cell_spacing_m=spacing_m)
    spares = fleet.uavs if fleet.spare_batteries is None else fleet.spare_batteries
    fleet = fleet.with_keys(height_m=height_m, link_range_m=link_m, spare_batteries=spares)
    capacity_wh, power = derive.battery_wh(fleet), derive.power(mission)
    fleet = fleet.with_keys(battery_wh=capacity_wh, endurance_min=None, power=power)
    if not keys.states("floor_m"):
        keys = keys.with_keys(floor_m=min(keys.floor_m, height_m))
    if clients.cells is not None:
        clients = clients.with_keys(count=sum(clients.cells.values()))
    elif isinstance(clients.tracks, list):
        clients = clients.with_keys(count=len(clients.tracks))
    mission = mission.with_keys(site=keys, fleet=fleet, clients=clients)
    site = _site(mission.site, spacing_m)
    stated = derive.world(mission)
    world = for_planners(stated, stated.aloft(site.centres_m, height_m), spacing_m)
    if not world.is_level or world is not stated:
        site = hills.with_ridges(site, world, height_m)
    return Scenario(mission, site, world, derive.performance(mission), height_m)


def _site(keys: SiteKeys, spacing_m: float) -> Site:
    frame = keys.base.frame
    if isinstance(keys.area, Outline) and keys.grid:
        area, zones = airspace.flyable(keys.area, frame)
        return Site(frame, _grid(keys.grid), spacing_m, area, zones, keys.grid.base_hover_m)
    if keys.area is not None:
        raise KeyProblem("site.area", "names a file. Read this mission with load_scenario.")
    derive.limit_cells("site.rows", keys.rows * keys.columns)
    grid = HexGrid.rectangle(keys.rows, keys.columns)
    return Site(frame, grid, spacing_m, airspace.box_around(grid.centres * spacing_m, spacing_m))


def _grid(keys: GridKeys) -> HexGrid:
    derive.limit_cells("site.grid", sum(max(0, last + 1 - first) for _, first, last in keys.runs))
    places = [(row, column) for row, first, last in keys.runs for column in range(first, last + 1)]
    if keys.base >= len(places) or len(set(places)) < len(places):
        raise KeyProblem("site.grid", "is damaged. Remove it, and the cells are laid anew.")
    return HexGrid(places, keys.base, keys.walls)
