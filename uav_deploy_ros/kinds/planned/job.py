"""What a plan is made from: users, base and setting, in one frame."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import shapely
from shapely.affinity import translate
from shapely.geometry.base import BaseGeometry

from uav_deploy_ros.importers.siting import keys_for, refuse_open_zones
from uav_deploy_ros.importers.users import Users, read_users
from uav_deploy_ros.kinds.planned.file import MOST_USERS, Origin, Place, Plan
from uav_deploy_ros.kinds.planned.setting import Setting, read_setting, with_ground
from uav_deploy_ros.mission.file.limits import RANGE_M
from uav_deploy_ros.mission.file.text import guesses_among, quoted
from uav_deploy_ros.model.arrays import Floats
from uav_deploy_ros.model.errors import InputError
from uav_deploy_ros.model.geo.geodesy import MapFrame


@dataclass(frozen=True, eq=False)
class Job:
    """The inputs of a command, in metres from one origin."""

    users: Users
    users_m: Floats
    """A row for each user: a place with a count is there that many times."""
    frame: MapFrame | None
    """`None` when all was given in metres, at no place on Earth."""
    base_m: tuple[float, float] | None
    setting: Setting
    from_mission: bool
    guesses: list[str]

    @property
    def room(self) -> BaseGeometry | None:
        """Where the mission lets UAVs hover."""
        room = self.setting.room
        return None if room is None else translate(room, *(self.base_m or (0, 0)))

    def places(self, points_m: Floats) -> list[dict[str, Any]]:
        """Points as a plan has them."""
        places = [{"x_m": x, "y_m": y} for x, y in points_m.tolist()]
        if self.frame:
            for place, degrees in zip(places, self.frame.unproject(points_m), strict=True):
                place["latitude"], place["longitude"] = degrees.round(8).tolist()
        return places

    def head(self) -> dict[str, Any]:
        """The keys of a plan that say where it is and whom it is for."""
        frame = self.frame
        return {
            "origin": frame and Origin(latitude=frame.latitude, longitude=frame.longitude),
            "base": self.base_m and Place(**self.places(np.array([self.base_m]))[0]),
            "users_m": self.users_m.tolist(),
            "guesses": self.guesses,
        }


def read_job(
    path: Path,
    base: str | None,
    mission: Path | None,
    tell: Callable[[str], None],
    earlier: Plan | None = None,
) -> Job:
    """The base is from `base`, else from the mission, else from the earlier plan."""
    guesses: list[str] = []

    def warn(note: str) -> None:
        guesses.extend(guesses_among([note]))
        tell(note)

    setting = read_setting(mission, warn) if mission else Setting()
    sited = setting.mission.site.base.states("latitude")
    if base is not None and (sited or setting.room is not None):
        raise InputError(f"--base: {mission} has a site with its own base; leave one of them out")
    frame = setting.mission.site.base.frame if sited else earlier.frame if earlier else None
    users = read_users(path, frame, keys_for(setting.mission, str(path)))
    for note in (*users.drawn, *users.notes):
        warn(note)
    if not 0 < users.counts.sum() <= MOST_USERS:
        raise InputError(
            f"{path}: there are {users.counts.sum():,} users, and a plan takes from 1 to "
            f"{MOST_USERS:,}; check the file, or split it"
        )
    base_m = (0.0, 0.0) if mission else None
    if earlier and earlier.base and not sited:
        base_m = (earlier.base.x_m, earlier.base.y_m)
    if base is not None:
        base_m = _pair(base, users.degrees is not None)
        if users.degrees is not None:
            frame = frame or MapFrame(*base_m)
            base_m = frame.to_map(*base_m, 0.0)[:2]
    if frame is None and users.degrees is not None:
        if earlier:
            raise InputError(
                f"{path}: has latitudes and longitudes, but the plan of --from is in metres, at "
                "no place on Earth; give --base, or users with x_m and y_m"
            )
        frame = _middle(users.degrees)
        if mission:
            warn(f"{mission} has no site.base, so the base is put in the middle of the users")
    if frame:
        refuse_open_zones(users, keys_for(setting.mission, str(path)), frame, setting.room)
    points_m = users.points_m(frame or MapFrame(0, 0))
    users_m = np.repeat(points_m, users.counts, axis=0)
    refuse_strays(users, users_m, base_m)
    if mission:
        setting = with_ground(setting, mission, users_m, warn)
    return Job(users, users_m, frame, base_m, setting, mission is not None, guesses)


def earlier_places_m(job: Job, earlier: Plan) -> Floats:
    """The stations of an earlier plan, in the job's frame."""
    if job.frame is None or job.frame == earlier.frame:
        return earlier.stations_m
    return earlier.on_map(earlier.stations_m, job.frame)


def _pair(text: str, in_degrees: bool) -> tuple[float, float]:
    limits = (90, 180) if in_degrees else (1e8, 1e8)
    try:
        first, second = map(float, text.split(","))
        if abs(first) <= limits[0] and abs(second) <= limits[1]:
            return first, second
    except ValueError:
        pass
    form = "LATITUDE,LONGITUDE, such as 47.3977,8.5456" if in_degrees else "X,Y in metres"
    raise InputError(f"--base {quoted(text)}: write it as the users are given: {form}")


def _middle(degrees: Floats) -> MapFrame:
    """The centre of the smallest circle around the users, on either side of the date line."""
    near = MapFrame(*degrees[0].tolist())
    points = shapely.multipoints(near.project(*degrees.T))
    circle = shapely.minimum_bounding_circle(points)
    centre_m = shapely.get_coordinates((points if circle.is_empty else circle).centroid)
    return MapFrame(*near.unproject(centre_m)[0].round(7).tolist())


def refuse_strays(users: Users, users_m: Floats, base_m: tuple[float, float] | None) -> None:
    """Refuse a user who is so far off that its place must be a slip."""
    gaps_m = np.hypot(*(users_m - (base_m or np.median(users_m, axis=0))).T)
    if gaps_m.max() > RANGE_M:
        entry = np.repeat(np.arange(len(users)), users.counts)[gaps_m.argmax()]
        raise InputError(
            f"{users.locate(entry)}: this user is {gaps_m.max() / 1000:,.0f} km "
            f"from the {'base' if base_m else 'others'}; check the base, the signs, and "
            "whether latitude and longitude are swapped"
        )
