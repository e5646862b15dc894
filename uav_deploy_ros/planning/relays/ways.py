"""The way of one UAV that keeps a link to standing relays, and keeps off other UAVs."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import shapely
from scipy import ndimage, sparse
from scipy.sparse.csgraph import dijkstra

from uav_deploy_ros.model.arrays import Bools, Floats, Ints
from uav_deploy_ros.planning.relays.places import places_of
from uav_deploy_ros.planning.transit.detour import detour
from uav_deploy_ros.planning.transit.envelope import ROOM_M, Envelope

WAY_SPARE_M = 10.0
"""The slack of a link to a UAV that flies along, off its line and under its height."""
_NARROWEST_SPARE_M = 6.0
"""Where it steps round another UAV."""
_LOOK_EVERY_M = 12.0
_HAND_OVER_LOOKS = 5
_ENTRIES = 24
_UNLINKED_COST = 50.0
_SEARCHES = 5
_SHORT_CUT_GAIN = 1.03


@dataclass(frozen=True, eq=False)
class Stretch:
    """A straight line, and the index of the relay that is in reach all along it; -1 for none."""

    start_m: Floats
    end_m: Floats
    relay: int


class Cover:
    """The air in which these relays, of which the first are preferred, give a UAV its link."""

    def __init__(self, sky: Envelope, relays_m: Floats, others_m: Floats) -> None:
        self._sky, self._relays_m, self._others_m = sky, relays_m, others_m
        self._spare_m = WAY_SPARE_M

    def way(self, start_m: Floats, goal_m: Floats) -> list[Stretch] | None:
        """The quickest way that we find, with as little of it unlinked as may be."""
        ends_m = self._slack_m(self._sky.level(np.array([start_m, goal_m]))).max(axis=0)
        # A link that is stretched at either end is held to no worse than that.
        self._spare_m = float(min([WAY_SPARE_M, *(ends_m[ends_m > 0] - 1)]))
        direct = self._stretches([start_m, goal_m])
        if direct and all(stretch.relay >= 0 for stretch in direct):
            return direct
        return self._search(start_m, goal_m) or direct

    def _search(self, start_m: Floats, goal_m: Floats) -> list[Stretch] | None:
        sky, (starts, ends, times_s) = self._sky, places_of(self._sky).lines
        points_m = np.vstack([places_of(self._sky).points_m, start_m, goal_m])
        start, goal = len(points_m) - 2, len(points_m) - 1
        first, last = self._entries(start_m), self._entries(goal_m)
        starts = np.concatenate([starts, np.full(len(first), start), last])
        ends = np.concatenate([ends, first, np.full(len(last), goal)])
        joins = slice(len(times_s), None)
        joins_s = sky.performance.cruise_s(points_m[starts[joins]], points_m[ends[joins]])
        times_s = np.concatenate([times_s, joins_s + 1e-3])
        relays_m, spare_m = self._relays_m, self._spare_m + 1
        reached = sky.world.links_between(relays_m, points_m, spare_m)
        reached[0] = np.append(places_of(sky).base_slack_m, (0, 0)) >= spare_m
        reached[:, start:] = self._slack_m(points_m[start:]) >= self._spare_m
        clear = np.linalg.norm(points_m[:, None, :2] - self._others_m[:, :2], axis=-1)
        clear = clear.min(axis=1, initial=np.inf) >= sky.spot_pitch_m
        clear[start:] = True
        good = (reached[:, starts] & reached[:, ends]).any(axis=0) & clear[ends]
        costs_s = times_s * np.where(good, 1.0, _UNLINKED_COST)
        found = None
        for _ in range(_SEARCHES):
            graph = sparse.csr_matrix((costs_s, (starts, ends)), shape=(len(points_m),) * 2)
            before = dijkstra(graph, indices=start, return_predecessors=True)[1]
            if before[goal] < 0:
                break
            path = [goal]
            while path[-1] != start:
                path.append(int(before[path[-1]]))
            path.reverse()
            turns, broken = self._pulled(points_m[path], reached[:, path].sum(axis=0) > 0)
            found = self._stretches(list(points_m[path][turns])) or found
            if found and all(stretch.relay >= 0 for stretch in found):
                break
            # Lines that are linked at both ends may not be in between.
            lines = [(starts == path[i]) & (ends == path[i + 1]) for i in broken]
            if not (wrong := np.any(lines, axis=0) & good).any():
                break
            costs_s[wrong] *= _UNLINKED_COST
        return found

    def _entries(self, point_m: Floats) -> Ints:
        points_m = places_of(self._sky).points_m
        nearest = np.argsort(np.linalg.norm(points_m - point_m, axis=1))[:_ENTRIES]
        from_m = np.tile(point_m[:2], (len(nearest), 1))
        return nearest[places_of(self._sky).sky.flyable(from_m, points_m[nearest, :2])]

    def _pulled(self, path_m: Floats, linked: Bools) -> tuple[list[int], list[int]]:
        """The points at which it must turn, and those from which the next line is not linked."""
        sky, turns, broken = self._sky, [0], []
        spent_s = np.cumsum([0, *sky.performance.cruise_s(path_m[:-1], path_m[1:])])
        while (at := turns[-1]) < len(path_m) - 1:
            ahead = np.arange(at + 1, len(path_m))
            from_m = np.tile(path_m[at], (len(ahead), 1))
            quick = sky.cost(from_m, path_m[ahead])[0]
            quick = quick <= _SHORT_CUT_GAIN * (spent_s[ahead] - spent_s[at]) + 3
            options = ahead[quick & places_of(sky).sky.flyable(from_m[:, :2], path_m[ahead, :2])]
            farthest_first = (to for to in options[::-1].tolist() if self._holds(path_m[[at, to]]))
            if (to := next(farthest_first, None)) is None:
                # Where there is no link to keep, it flies straight to where there is one again.
                again = at + 1 + int(np.append(linked[at + 1 :], True).argmax())
                to = int(options[options <= again].max(initial=at + 1))
                broken.append(at)
            turns.append(to)
        return turns, broken

    def _holds(self, line_m: Floats) -> bool:
        return bool(self._reach(line_m[0], line_m[1], self._spare_m).any(axis=0).all())

    def _stretches(self, turns_m: list[Floats]) -> list[Stretch] | None:
        """The way through these points and round the other UAVs, cut where its relay changes."""
        sky, stretches = self._sky, list[Stretch]()
        shapes = tuple(shapely.points(self._others_m[:, :2]))
        needed_m = np.full(len(shapes), sky.separation_m + ROOM_M + 1)
        for start_m, end_m in pairwise(turns_m):
            if (stops_m := detour(sky, start_m[:2], end_m[:2], shapes, needed_m)) is None:
                return None
            stops_m = np.vstack([start_m[:2], stops_m])
            along_m = np.cumsum([0, *np.linalg.norm(np.diff(stops_m, axis=0), axis=1)])
            up_m = np.interp(along_m, (0, along_m[-1] + 1e-9), (start_m[2], end_m[2]))
            spare_m = self._spare_m if len(stops_m) == 2 else min(self._spare_m, _NARROWEST_SPARE_M)
            for line_m in pairwise(np.column_stack([stops_m, [*up_m[:-1], end_m[2]]])):
                stretches += self._cut(*line_m, spare_m)
        return stretches

    def _cut(self, start_m: Floats, end_m: Floats, spare_m: float) -> list[Stretch]:
        """A relay hands over well before its reach ends, so that the UAV need not brake."""
        reach = self._reach(start_m, end_m, spare_m)
        ample = ndimage.minimum_filter1d(reach, 2 * _HAND_OVER_LOOKS + 1, axis=1, mode="nearest")
        relays = np.where(ample.any(axis=0), ample.argmax(axis=0), reach.argmax(axis=0))
        relays[~reach.any(axis=0)] = -1
        for look in range(1, len(relays)):
            if not ample[:, look].any() and relays[look - 1] >= 0 and reach[relays[look - 1], look]:
                relays[look] = relays[look - 1]
        cuts = [0, *(np.flatnonzero(np.diff(relays)) + 1).tolist(), len(relays)]
        points_m = start_m + np.array(cuts)[:, None] / len(relays) * (end_m - start_m)
        return [
            Stretch(*line_m, int(relays[cut]))
            for line_m, cut in zip(pairwise(points_m), cuts, strict=False)
        ]

    def _reach(self, start_m: Floats, end_m: Floats, spare_m: float) -> Bools:
        """Whether each relay is in reach at both ends of each short piece of a line."""
        reached = self._slack_m(self._sky.along(start_m, end_m, _LOOK_EVERY_M, 2000)) >= spare_m
        return np.asarray(reached[:, :-1] & reached[:, 1:])

    def _slack_m(self, points_m: Floats) -> Floats:
        return self._sky.world.link_slack_m(self._relays_m[:, None], points_m)
