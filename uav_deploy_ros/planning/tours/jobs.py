"""`tours` where relays must stand still: which cell gets a chain next, and of which UAVs.

It keeps no memory of what it has planned. A UAV over a wanted cell is at work, those on its path
to the base relay for it, and the rest are free. So it takes up any state, as after a fault.
"""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.optimize import linear_sum_assignment
from scipy.spatial.distance import cdist

from uav_deploy_ros.model.arrays import Vector
from uav_deploy_ros.model.battery import BatteryModel
from uav_deploy_ros.planning.relays.chains import Chains
from uav_deploy_ros.planning.relays.formation import Formation, beside_m
from uav_deploy_ros.planning.relays.homeward import linked_needs_s
from uav_deploy_ros.planning.relays.reliefs import (
    BATTERY_SPARE_S,
    WORTH_A_SWAP_S,
    Hand,
    Headcount,
    Reliefs,
    Station,
)
from uav_deploy_ros.planning.route import BASE, Routes, Routing, vector
from uav_deploy_ros.planning.transit.envelope import Envelope

_FAR_FIRST = 1.2
"""The last to be home sets the mission's time, so a second further out is worth more than one."""
_CELLS_TRIED, _NODES_TRIED, _CHAINS_TRIED, _UAVS_TRIED = 6, 3, 3, 2
TRUNK_FOR = 6


@dataclass(frozen=True)
class Want:
    stay_s: float
    """That it is expected to take from now on, once a UAV is there."""
    least_s: float
    """A UAV that is in the air goes there even if it can stay no longer than this."""
    sure: bool = True
    """Somebody is known to be there."""
    urgent: bool = False


@dataclass(frozen=True)
class _Job:
    after: Formation
    needs_s: dict[int, float]
    """The battery that it takes of each UAV in its chain."""
    optional_s: float = 0.0
    """Of that, what a shorter stay would save."""


class Jobs:
    """One plan. `hands` that are not in the formation are on their pads, or taking off."""

    def __init__(
        self,
        chains: Chains,
        battery: BatteryModel,
        formation: Formation,
        hands: Mapping[int, Hand],
        wants: Mapping[int, Want],
    ) -> None:
        self.chains, self.formation, self.hands, self.wants = chains, formation, hands, wants
        self.cells: list[int] = []
        """Those that it has found jobs for."""
        self.hopeless: dict[int, bool] = {}
        """Cells that the whole fleet found no job for, and whether that was for its batteries."""
        self._battery, self._flying = battery, set(formation.at_m)
        self._due = 0
        self._taken: set[int] = set()
        self._tired: set[int] = set()
        self._bound: set[int] = set()
        """Reliefs that are on their way, and those that they are for."""

    def plan(self, settled: bool, fleet: Headcount) -> Routing:
        """`settled`: no further cell is expected to be wanted, so spare UAVs may land."""
        reliefs, self._due = Reliefs(self._battery, self.formation, self.hands, fleet), fleet.due
        reliefs.let_go(self._working(self.formation).values())
        self.formation, self._bound = reliefs.formation, reliefs.bound
        self.hands = {uav: hand for uav, hand in self.hands.items() if uav not in reliefs.relieved}
        issued, launch, swap = self.formation, set[int](), set[int]()
        while True:
            working = self._working(self.formation)
            waiting = [
                cell for cell in self.wants if cell not in working and cell not in self.cells
            ]
            self._taken = self._paths_of(working.values())
            if urgent := [cell for cell in waiting if self.wants[cell].urgent]:
                kept = self._paths_of(u for cell, u in working.items() if self.wants[cell].urgent)
                job = self._next(urgent, self._taken) or self._next(urgent, kept)
            else:
                job = self._next(waiting, self._taken)
            if not job:
                break
            self.formation = job.after
            short = {u: self.hands[u] for u, s in job.needs_s.items() if self.hands[u].left_s < s}
            swap |= {u for u, hand in short.items() if hand.fresh_s > hand.left_s + WORTH_A_SWAP_S}
            launch |= set() if swap else job.after.at_m.keys() - self._flying
            # A job that waits for a takeoff is planned again then, so that all set out together.
            if job.after.at_m.keys() <= self._flying:
                issued = job.after
        posts = {
            uav: Station(vector(self.chains.cells_m[cell]), self.wants[cell].stay_s)
            for cell, uav in self._working(issued).items()
        }
        plan = reliefs.send(issued, posts, self._free(self._taken) - self.formation.routes.keys())
        spare = (self._free(self._taken) & self._flying) - issued.relays - plan.routes.keys()
        spare -= {hop for steps in plan.routes.values() for step in steps for hop in step.linked}
        spare = {uav for uav in spare if not self.hands[uav].relied_on}
        idle = not self._taken and not any(hand.busy for hand in self.hands.values())
        if not (idle if waiting else settled):
            spare &= self._tired
        return replace(
            plan, launch=plan.launch | launch, rest=plan.rest | spare, swap=plan.swap | swap
        )

    def _working(self, formation: Formation) -> dict[int, int]:
        """The linked UAV that is, or will be, over each wanted cell. Of two, the fresher."""
        uavs, cells = [uav for uav in formation.paths if uav], list(self.wants)
        if not (uavs and cells):
            return {}
        uavs.sort(key=lambda uav: self.hands[uav].left_s - self.hands[uav].way_s)
        gaps_m = cdist([formation.at_m[uav] for uav in uavs], self.chains.cells_m[cells])
        near = np.flatnonzero(gaps_m.min(axis=1) <= beside_m(formation.sky))
        return {cells[gaps_m[index].argmin()]: uavs[index] for index in near}

    def _paths_of(self, uavs: Iterable[int]) -> set[int]:
        return {hop for uav in uavs for hop in self.formation.paths[uav]} - {BASE}

    def _free(self, taken: set[int]) -> set[int]:
        return {uav for uav, hand in self.hands.items() if not hand.busy} - taken - self._bound

    def _at_m(self, uav: int) -> Vector:
        return self.formation.at_m.get(uav, self.hands[uav].pad_m)

    def _next(self, waiting: Sequence[int], taken: set[int]) -> _Job | None:
        """Far cells with people first, and after them whatever is near."""
        formation, free, cells = self.formation, self._free(taken), np.array(waiting)
        if not (waiting and (movable_m := [self._at_m(uav) for uav in free - formation.relays])):
            return None
        needs = self.chains.needs([formation.point_m(node) for node in formation.paths])[cells]
        points_m, speed_mps = self.chains.cells_m[cells], formation.sky.speed_mps
        way_s = cdist(points_m, movable_m).min(axis=1) / speed_mps
        home_s = np.hypot(*points_m[:, :2].T) / speed_mps
        sure = np.array([self.wants[cell].sure for cell in waiting])
        order = np.argsort(np.where(sure, way_s - _FAR_FIRST * home_s, way_s), kind="stable")
        # A lesser job would take away the UAVs that the first one needs, once the rest are back.
        first = next(iter(needs[order][needs[order] <= len(free) + self._due]), 0)
        if first > len(free) and not formation.at_m:
            return None
        peopled = cells[order[sure[order]]].tolist()
        for cell in cells[order[needs[order] <= len(free)][:_CELLS_TRIED]].tolist():
            trunk = [other for other in peopled if other != cell][:TRUNK_FOR]
            tired: set[int] = set()
            while job := self._job(cell, trunk, free - tired, tired):
                if not (lacking := self._lacking(job)):
                    self.cells.append(cell)
                    return job
                if lacking <= tired:  # The chain's links have run through one of them again.
                    break
                tired |= lacking
            self._tired |= tired
            if not formation.at_m:
                self.hopeless[cell] = bool(tired)
        return None

    def _lacking(self, job: _Job) -> set[int]:
        """Those that would not last, even after a swap if they stand on their pads."""
        hands = self.hands
        most_s = {uav: max(hands[uav].left_s, hands[uav].fresh_s) for uav in job.needs_s}
        return {uav for uav, need_s in job.needs_s.items() if most_s[uav] < need_s - job.optional_s}

    def _job(self, cell: int, trunk: Sequence[int], free: set[int], tired: set[int]) -> _Job | None:
        """From the linked node that takes the fewest UAVs, and relies on none that is tired."""
        formation, options = self.formation, []
        goal_m = self.chains.cells_m[cell]
        for node, path in formation.paths.items():
            need, spare = self.chains.need(formation.point_m(node), cell), free - {*path}
            if need <= len(spare) and not tired & {*path}:
                held = len({*path} - self._taken - {BASE})
                options.append((need + held / 2, math.dist(formation.point_m(node), goal_m), node))
        for *_, node in sorted(options)[:_NODES_TRIED]:
            spare = free - {*formation.paths[node]}
            shunned_m = [at_m for uav, at_m in formation.at_m.items() if uav not in spare]
            for _ in range(_CHAINS_TRIED):
                from_m, off_m = formation.point_m(node), np.reshape(shunned_m, (-1, 3))
                if not (chain := self.chains.chain(from_m, cell, trunk, off_m, len(spare))):
                    break
                after, placed = self._manned(chain, spare)
                if len(placed) == len(chain):
                    return self._judged(after, placed[-1], self.wants[cell])
                if len(chain) == 1:
                    break
                shunned_m.append(chain[min(len(placed), len(chain) - 2)])
        return None

    def _manned(self, chain: Sequence[Vector], spare: set[int]) -> tuple[Formation, list[int]]:
        """Fill the points from the inside out, as far as linked ways to them are found."""
        after, placed, left = self.formation, [], sorted(spare)
        for index, point_m in enumerate(chain):
            costs = cdist([self._at_m(uav) for uav in left], chain[index:]) ** 2
            costs += np.array([[1e8 * (uav not in self._flying)] for uav in left])
            rows, columns = linear_sum_assignment(costs)
            order = dict.fromkeys([*rows[np.argsort(columns)], *np.argsort(costs[:, 0])])
            for uav in [left[i] for i in order if left[i] not in after.relays][:_UAVS_TRIED]:
                ready = after if uav in after.at_m else after.with_at(uav, self.hands[uav].pad_m)
                if (moved := ready.moved(uav, point_m, left)) and uav in moved.paths:
                    after = moved
                    placed.append(uav)
                    left.remove(uav)
                    break
            else:
                break
        return after, placed

    def _judged(self, after: Formation, tip: int, want: Want) -> _Job:
        path, sky = after.paths[tip][1:], after.sky
        free_s = {uav: max(hand.way_s, hand.needed_s) for uav, hand in self.hands.items()}
        ends_s = _ends_s(sky, after.routes, free_s)
        first_s = {uav: ends_s[uav] for uav in path}
        first_s[tip] = max(first_s.values()) + want.stay_s
        at_m = {uav: after.at_m[uav] for uav in path}
        pads_m = {uav: self.hands[uav].pad_m for uav in path}
        needs_s = linked_needs_s(sky.avoiding(()), self._battery, at_m, pads_m, first_s)
        needs_s = {uav: need_s + BATTERY_SPARE_S for uav, need_s in needs_s.items()}
        return _Job(after, needs_s, max(0.0, want.stay_s - want.least_s))


def _ends_s(sky: Envelope, routes: Routes, free_s: Mapping[int, float]) -> dict[int, float]:
    """When each UAV has flown its route, if it can begin at `free_s` and must wait its turn."""
    steps = sorted(((step, uav) for uav in routes for step in routes[uav]), key=lambda e: e[0].turn)
    lines_m = np.reshape([(step.start_m, step.end_m) for step, _ in steps], (-1, 2, 3))
    ends_s, needed_s = dict(free_s), dict.fromkeys(free_s, 0.0)
    for (step, uav), time_s in zip(steps, sky.cost(lines_m[:, 0], lines_m[:, 1])[0], strict=True):
        ends_s[uav] = (
            max(ends_s[uav], needed_s[uav], *(ends_s[hop] for hop in step.linked)) + time_s
        )
        needed_s |= {hop: max(needed_s[hop], ends_s[uav]) for hop in step.linked}
    return ends_s
