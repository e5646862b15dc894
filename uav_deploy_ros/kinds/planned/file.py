"""The plan that `place` and `hover` save, and that a mission names."""

from abc import abstractmethod
from collections.abc import Sequence
from typing import Annotated, Any, TypeVar

import numpy as np
from pydantic import BaseModel, ConfigDict, Field, ValidationError

from uav_deploy_ros.kinds.registry import PLAN_VERSION
from uav_deploy_ros.mission.file.text import quoted
from uav_deploy_ros.model.arrays import Floats
from uav_deploy_ros.model.errors import InputError
from uav_deploy_ros.model.geo.geodesy import MapFrame

MOST_USERS = 10_000

Metres = Annotated[float, Field(ge=-1e8, le=1e8)]
Amount = Annotated[float, Field(ge=0)]
Length = Annotated[float, Field(gt=0, le=1e8)]
AnyPlan = TypeVar("AnyPlan", bound="Plan")


class Part(BaseModel):
    """Keys that this release does not know are passed over, so a later one may add some."""

    model_config = ConfigDict(frozen=True, allow_inf_nan=False)


class Origin(Part):
    latitude: float = Field(ge=-90, le=90)
    longitude: float = Field(ge=-180, le=180)


class Place(Part):
    """East and north of the plan's origin. Latitude and longitude are for the reader only."""

    x_m: Metres
    y_m: Metres
    latitude: float | None = None
    longitude: float | None = None


class Plan(Part):
    """What every kind of plan has."""

    format_version: int = PLAN_VERSION
    kind: str
    method: str
    seed: int
    origin: Origin | None = None
    """Where x_m and y_m are zero. Left out: the plan may be flown anywhere."""
    base: Place | None = None
    height_m: Length
    users_m: list[tuple[Metres, Metres]] = Field(min_length=1, max_length=MOST_USERS)
    guesses: list[str] = []
    """About the files that it was made from."""

    @classmethod
    def parse(cls: type[AnyPlan], content: Any, source: str) -> AnyPlan:
        """The plan in parsed JSON. Errors begin with `source`."""
        try:
            return cls.model_validate(content)
        except ValidationError as error:
            problem = error.errors()[0]
            key = "".join(f"[{p}]" if isinstance(p, int) else f".{p}" for p in problem["loc"])[1:]
            wrong = f"is {quoted(problem['input'])} ({problem['msg'].lower()})"
            raise InputError(
                f"{source}: {key} {'is missing' if problem['type'] == 'missing' else wrong}. "
                "Correct it, or make the plan again."
            ) from None

    @property
    @abstractmethod
    def places(self) -> Sequence[Place]:
        """Where UAVs hover."""

    @property
    def stations_m(self) -> Floats:
        return metres(self.places)

    @property
    def frame(self) -> MapFrame | None:
        return MapFrame(self.origin.latitude, self.origin.longitude) if self.origin else None

    def on_map(self, points_m: Any, frame: MapFrame) -> Floats:
        """Points of this plan in a mission's frame. Without an origin, the bases coincide."""
        if self.frame is not None:
            return frame.project(*self.frame.unproject(points_m).T)
        return np.reshape(points_m, (-1, 2)) - (metres([self.base]) if self.base else 0.0)


def metres(places: Sequence[Place]) -> Floats:
    """East and north, shape (places, 2)."""
    return np.array([(place.x_m, place.y_m) for place in places], float).reshape(-1, 2)
