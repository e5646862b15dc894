"""The mission's state: one value, written whole, from which a restarted planner node goes on."""

import math
from dataclasses import dataclass, field, replace
from typing import Any

from pydantic import TypeAdapter

from uav_deploy_ros.mission.incident import AddedPlace, Earlier
from uav_deploy_ros.model.arrays import Vector
from uav_deploy_ros.model.swarm import Duty, Outcome, Reason
from uav_deploy_ros.model.trip import Trip
from uav_deploy_ros.model.vehicle import NOWHERE

DOWN = (Duty.GROUNDED, Duty.AWAITING_BATTERY, Duty.LANDED)


def not_seen_to_land(duty: Duty, pad_m: Vector, left_aloft: bool = False) -> bool:
    """Whether the next run must look for a UAV in the air. One with no pad was never heard."""
    return (duty not in DOWN or left_aloft) and math.isfinite(pad_m[0])


@dataclass(eq=False)
class UavRecord:
    number: int
    duty: Duty = Duty.GROUNDED
    since_s: float = 0.0
    after_landing: Duty = Duty.GROUNDED
    pad_m: Vector = NOWHERE
    former_pad_m: Vector = NOWHERE
    """Where its own return lands if it has not heard that its pad was moved."""
    barred_pad_m: Vector = NOWHERE
    """Its own pad, while a zone has it land elsewhere."""
    left_aloft: bool = False
    """An earlier run may have left it in the air, and this one has yet to take it over."""
    over_pad: bool = True
    sheltering: bool = False
    """It lands or stands away from its pad, keeps that, and takes off on the operator's word."""
    takeoff_s: float = math.inf
    """When it does so, once the word is given."""
    reason: Reason = Reason.NONE
    until_landed: tuple[Reason, ...] = ()
    """The rules that apply to it until it is down."""
    ceiling_m: float = math.inf
    """The `map` height that it keeps under for an aircraft."""
    level_m: float = math.inf
    """The height over the ground at which it flies for that."""
    former_up_m: float = -math.inf
    """Where it was when it gave way, until it is back there."""
    trip: Trip | None = None
    """That it flies as a ferry."""


@dataclass(eq=False)
class MissionState:
    uavs: list[UavRecord]
    spares: int
    version: int = 1
    started_s: float | None = None
    outcome: Outcome = Outcome.UNFINISHED
    ended_by: Reason = Reason.NONE
    holding: bool = False
    firm_until_s: float = -math.inf
    slot: int = 0
    dwelt_s: int = 0
    """Of this slot's stay, if a battery or a stop has cut it short."""
    urgent: list[int] = field(default_factory=list)
    finished: list[int] = field(default_factory=list)
    """Cells over which a UAV has stayed until nobody more came."""
    held_s: dict[int, float] = field(default_factory=dict)
    """For how long each cell of a standing cover has been linked."""
    zones: dict[int, str] = field(default_factory=dict)
    """Those that were sent in flight and still stand, by number, as WKT in `map`."""
    zones_sent: int = 0
    places: list[AddedPlace] = field(default_factory=list)
    wind_mps: tuple[float, float] | None = None
    """As it was learnt from the speeds reached."""
    aloft_since_s: float = 0.0
    """As in `Earlier`."""

    @property
    def ending(self) -> bool:
        return self.outcome is not Outcome.UNFINISHED

    @staticmethod
    def after(earlier: Earlier, uavs: range, spares: int) -> "MissionState":
        """With which a flight begins that goes on from another."""
        pads_m = earlier.aloft
        records = [UavRecord(n, pad_m=pads_m.get(n, NOWHERE), left_aloft=n in pads_m) for n in uavs]
        for record in records:
            if record.left_aloft and (trip := earlier.trips.get(record.number)):
                record.duty, record.since_s, record.trip = Duty.FERRY, trip.set_out_s, trip
        return MissionState(
            records,
            spares,
            urgent=list(earlier.urgent),
            finished=list(earlier.finished),
            zones=dict(earlier.zones),
            zones_sent=max(earlier.zones, default=0),
            places=list(earlier.places),
            aloft_since_s=earlier.aloft_since_s,
        )

    def leaves(self, heard: Earlier) -> Earlier:
        """What was heard, with what this state has for the next flight."""
        aloft = {
            u.number: u.pad_m for u in self.uavs if not_seen_to_land(u.duty, u.pad_m, u.left_aloft)
        }
        kept = "urgent", "finished", "zones", "places"
        trips = {u.number: u.trip for u in self.uavs if u.trip and u.trip.set_out_s < math.inf}
        since_s = max([self.aloft_since_s, *(u.since_s for u in self.uavs if u.duty not in DOWN)])
        heard = replace(heard, aloft=aloft, trips=trips, aloft_since_s=since_s)
        return replace(heard, **{name: getattr(self, name) for name in kept})

    def as_json(self) -> dict[str, Any]:
        return dict(_FORM.dump_python(self))

    @staticmethod
    def from_json(values: dict[str, Any]) -> "MissionState":
        return _FORM.validate_python(values)


_FORM = TypeAdapter(MissionState)
