"""Zones and places that the operator sends: from a request to the planner node's ruling."""

import asyncio
import json
import secrets
from collections.abc import Awaitable, Callable
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING, Any

from aiohttp import web
from pydantic import AliasChoices, BaseModel, ConfigDict, Field, ValidationError

from uav_deploy_ros.mission.file import limits
from uav_deploy_ros.mission.file.schema import Latitude, Longitude
from uav_deploy_ros.mission.file.text import one_line
from uav_deploy_ros.mission.incident import AddedPlace, Lifting, Ruling, corners_of
from uav_deploy_ros.model.errors import InputError
from uav_deploy_ros.model.geo.site import Site
from uav_deploy_ros.wire import topics
from uav_deploy_ros.wire.topics import Topic

if TYPE_CHECKING:
    from uav_deploy_ros.importers.sent_zones import SentZone

UNANSWERED = "the planner did not answer. Look at the map before you send it again."
_MOST_BODY_BYTES = 2**20


@dataclass(frozen=True)
class Change:
    topic: Topic[Any]
    rows: tuple[Any, ...]
    request: int
    notes: tuple[str, ...] = ()
    """What its reader has guessed or passed over."""


class _PlaceBody(BaseModel):
    model_config = ConfigDict(extra="forbid", strict=True, allow_inf_nan=False)

    name: str = Field(max_length=limits.PLACE_NAME_LETTERS)
    latitude: Latitude
    longitude: Longitude
    people: int = Field(
        1, ge=1, le=limits.PEOPLE_ADDED, validation_alias=AliasChoices("people", "count")
    )


def avoiding(zone: "SentZone") -> Change:
    request = _new_request()
    return Change(topics.AVOID, corners_of({request: zone.shape_m}), request, zone.notes)


def lifting(zone: int) -> Change:
    request = _new_request()
    return Change(topics.LIFT, (Lifting(zone, request),), request)


def adding(given: Any, site: Site) -> Change:
    """`given` is the JSON of `POST /api/places`."""
    try:
        body = _PlaceBody.model_validate(given)
    except ValidationError as error:
        first = error.errors()[0]
        raise InputError(
            f"{'.'.join(map(str, first['loc'])) or 'the place'}: {first['msg'].lower()}. "
            "A place has a name, a latitude, a longitude and its people."
        ) from None
    if not (name := one_line(body.name)):
        raise InputError("name: is empty. Give the place a name.")
    (east_m, north_m), request = (
        site.frame.project([body.latitude], [body.longitude])[0],
        _new_request(),
    )
    place = AddedPlace((float(east_m), float(north_m), 0.0), name, body.people, request)
    return Change(topics.ADD_PLACE, (place,), request)


def change_routes(
    site: Callable[[], Site], send: Callable[[Change], Awaitable[Ruling | None]]
) -> list[web.RouteDef]:
    from uav_deploy_ros.importers.sent_zones import zone_in_geojson

    async def post(
        key: str, read: Callable[[bytes, web.Request], Change], request: web.Request
    ) -> web.Response:
        try:
            body = await request.clone(client_max_size=_MOST_BODY_BYTES).read()
            # A large shape must not delay a hold.
            change = await asyncio.to_thread(read, body, request)
        except web.HTTPRequestEntityTooLarge:
            return _refusal(f"the request is over the limit of {_MOST_BODY_BYTES:,} bytes", 413)
        except InputError as error:
            return _refusal(str(error), 400)
        if (ruling := await send(change)) is None:
            return _refusal(UNANSWERED, 503)
        if not ruling.accepted:
            return _refusal(ruling.text, 409)
        answer = {"accepted": True, "message": ruling.text, key: ruling.number}
        return web.json_response(answer | {"warnings": change.notes})

    avoid = partial(post, "zone", lambda body, _: avoiding(zone_in_geojson(_json(body), site())))
    lift = partial(post, "zone", lambda _, request: lifting(int(request.match_info["zone"])))
    add = partial(post, "place", lambda body, _: adding(_json(body), site()))
    return [
        web.post("/api/zones", avoid),
        web.delete("/api/zones/{zone:[0-9]{1,9}}", lift),
        web.post("/api/zones/{zone:[0-9]{1,9}}/lift", lift),
        web.post("/api/places", add),
    ]


def _new_request() -> int:
    return secrets.randbits(31)


def _json(body: bytes) -> Any:
    try:
        return json.loads(body)
    except (ValueError, RecursionError) as error:
        raise InputError(f"the request is not JSON: {error}") from None


def _refusal(message: str, status: int) -> web.Response:
    return web.json_response({"accepted": False, "message": message}, status=status)
