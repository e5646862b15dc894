"""The topic table: every name, type and QoS, and the value that each topic carries.

Nodes publish and receive CDR bytes, so a live topic and a bag go through the same conversion.
"""

import re
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from typing import Any, Generic, Protocol, TypeVar, cast

from uav_deploy_ros.mission.incident import AddedPlace, Lifting, Ruling, ZoneCorner
from uav_deploy_ros.model.aircraft import Aircraft, Sky
from uav_deploy_ros.model.errors import InputError
from uav_deploy_ros.model.swarm import (
    CellBelief,
    CellCount,
    Check,
    Companion,
    Decision,
    Event,
    HeardClient,
    Link,
    Member,
    Row,
    Status,
    Table,
)
from uav_deploy_ros.model.vehicle import (
    Battery,
    GpsFix,
    Odometry,
    Order,
    Target,
    VehicleState,
    WayHome,
)
from uav_deploy_ros.wire import decisions, messages, way_home
from uav_deploy_ros.wire.cdr import TYPESTORE, message, seconds
from uav_deploy_ros.wire.odometry import ODOMETRY, OdometryTemplate
from uav_deploy_ros.wire.readings import BATTERY_STATE, FIX, BatteryTemplate, FixTemplate
from uav_deploy_ros.wire.records import RecordTemplate
from uav_deploy_ros.wire.tables import CLOUD, ClientsCodec, ColumnsCodec, TableCodec
from uav_deploy_ros.wire.transforms import TF_MESSAGE

Value = TypeVar("Value")


@dataclass(frozen=True)
class Qos:
    """Delivery is reliable. A latched topic gives late subscribers its last `depth` messages."""

    depth: int = 20
    latched: bool = False


LATEST = Qos(1, latched=True)
HISTORY = Qos(1000, latched=True)


class Template(Protocol):
    """A short cut for a busy topic. Where it gives `None`, the message is built in full."""

    def encode(self, value: Any, uav: int, /) -> bytes | None: ...
    def decode(self, data: bytes, /) -> Any: ...


@dataclass(frozen=True, eq=False)
class Topic(Generic[Value]):
    """One topic, or one per UAV where the pattern holds `{uav}`."""

    pattern: str
    msgtype: str
    to_message: Callable[[Value, int], Any]
    from_message: Callable[[Any], Value]
    qos: Qos = Qos()
    template: Template | None = None

    @property
    def per_uav(self) -> bool:
        return "{uav}" in self.pattern

    @property
    def is_bundled(self) -> bool:
        """Between the nodes of a run, all UAVs' messages share one topic of bundles."""
        return self in _BUNDLED

    def name(self, uav: int = 0) -> str:
        return self.pattern.format(uav=uav)

    def own_name(self, token: str, uav: int = 0) -> str:
        """The name under which the nodes of one run listen to one another.

        What a run acts on has a hidden name of that run's, and is only mirrored on the public
        one. So neither a bag that is played nor another program can pass for one of its nodes.
        """
        if self.is_bundled:
            return f"/_run_{token}{self.pattern.format(uav='s')}"
        return f"/_run_{token}{self.name(uav)}" if self in _GUARDED else self.name(uav)

    def encode(self, value: Value, uav: int = 0) -> bytes:
        if self.template and (data := self.template.encode(cast(Any, value), uav)):
            return data
        return bytes(TYPESTORE.serialize_cdr(self.to_message(value, uav), self.msgtype))

    def decode(self, data: bytes) -> Value:
        """The value in a message. Anyone may publish, so a bad one is an `InputError`."""
        try:
            value = cast("Value | None", self.template.decode(data) if self.template else None)
            return value or self.from_message(TYPESTORE.deserialize_cdr(data, self.msgtype))
        except Exception as error:
            raise InputError(f"unreadable {self.msgtype} message: {error}") from error


_DIAGNOSTICS = "diagnostic_msgs/msg/DiagnosticArray"
_STREAM = Qos()


def _table(pattern: str, row: type[Row], qos: Qos = _STREAM) -> Topic[Table[Row]]:
    by_cell = ColumnsCodec if row in (CellCount, CellBelief) else TableCodec
    codec: TableCodec[Any] = ClientsCodec() if row is HeardClient else by_cell(row)
    return Topic(pattern, CLOUD, lambda rows, _: codec.to_message(rows), codec.from_message, qos)


def _record(pattern: str, row: type[Row], qos: Qos = _STREAM) -> Topic[Row]:
    codec = TableCodec(row)

    def to_message(value: Any, _uav: int) -> Any:
        return codec.to_message(Table(value.stamp_s, (value,)))

    def from_message(cloud: Any) -> Row:
        return codec.from_message(cloud).rows[0]

    return Topic(pattern, CLOUD, to_message, from_message, qos, RecordTemplate(codec))


def _plain(pattern: str, kind: str, qos: Qos) -> Topic[Any]:
    name = f"std_msgs/{kind}"
    return Topic(pattern, f"std_msgs/msg/{kind}", lambda v, _: message(name, v), _data, qos)


def _data(plain: Any) -> Any:
    return plain.data


CLOCK: Topic[float] = Topic(
    "/clock", "rosgraph_msgs/msg/Clock", messages.from_clock, lambda m: seconds(m.clock), Qos(1)
)

# From a bridge.
ODOM: Topic[Odometry] = Topic(
    "/uav{uav}/odom",
    ODOMETRY,
    messages.from_odometry,
    messages.to_odometry,
    template=OdometryTemplate(),
)
GPS: Topic[GpsFix] = Topic(
    "/uav{uav}/gps", FIX, messages.from_fix, messages.to_fix, template=FixTemplate()
)
BATTERY: Topic[Battery] = Topic(
    "/uav{uav}/battery",
    BATTERY_STATE,
    messages.from_battery,
    messages.to_battery,
    template=BatteryTemplate(),
)
STATE = _record("/uav{uav}/state", VehicleState)
WAY_HOME: Topic[WayHome] = Topic(
    "/uav{uav}/way_home", CLOUD, way_home.from_way, way_home.to_way, LATEST
)
"""The one that the vehicle holds."""

# From a simulator, also while a vehicle is silent.
TRUE_ODOM = replace(ODOM, pattern="/uav{uav}/true_odom")

# To a bridge. A stop is for every bridge at once, from the monitor or the operator's hold.
TARGET: Topic[Target] = Topic(
    "/uav{uav}/target", "nav_msgs/msg/Path", messages.from_target, messages.to_target
)
ORDER = _record("/uav{uav}/order", Order)
NEW_WAY_HOME = replace(WAY_HOME, pattern="/uav{uav}/new_way_home", qos=_STREAM)
STOP: Topic[Event] = Topic("/swarm/stop", _DIAGNOSTICS, messages.from_event, messages.to_event)

# From the radio payloads, and from the aggregator that merges them.
CLIENTS = _table("/uav{uav}/clients", HeardClient)
BASE_CLIENTS = _table("/base/clients", HeardClient)
CELLS = _table("/swarm/cells", CellCount, LATEST)
USERS = _table("/swarm/users", HeardClient, LATEST)
"""Each user's own place, in a cover mission only."""

LINK_LOSS: Topic[float] = _plain("/swarm/link_loss", "Float64", LATEST)
"""By how many dB the links between nodes are measured to be weaker than their model."""

# From the planner node.
MISSION: Topic[str] = _plain("/swarm/mission", "String", LATEST)
STATUS = _record("/swarm/status", Status, Qos(20, latched=True))
ROSTER = _table("/swarm/roster", Member, Qos(20, latched=True))
BELIEF = _table("/swarm/belief", CellBelief, LATEST)
ZONES = _table("/swarm/zones", ZoneCorner, LATEST)
PLACES = _table("/swarm/places", AddedPlace, LATEST)
RULINGS = _table("/swarm/rulings", Ruling)
DECISIONS: Topic[Decision] = Topic(
    "/swarm/decisions", CLOUD, decisions.from_decision, decisions.to_decision, HISTORY
)
PREFLIGHT: Topic[Table[Check]] = Topic(
    "/swarm/preflight", _DIAGNOSTICS, messages.from_checks, messages.to_checks, LATEST
)

AIRCRAFT = _table("/swarm/aircraft", Aircraft)
SKY = _record("/swarm/sky", Sky)

# From the ADS-B receiver on the ground, also when it hears nothing, and from those on the UAVs.
BASE_AIRCRAFT = _table("/base/aircraft", Aircraft)
ONBOARD_AIRCRAFT = _table("/swarm/onboard_aircraft", Aircraft, Qos(100))

# From the monitor.
LINKS = _table("/swarm/links", Link)

# From the operator: a cell to serve next.
URGENT: Topic[int] = _plain("/swarm/urgent", "Int32", _STREAM)
# And changes, each of which gets a ruling.
AVOID = _table("/swarm/avoid", ZoneCorner)
LIFT = _table("/swarm/lift", Lifting)
ADD_PLACE = _table("/swarm/add_place", AddedPlace)

# For viewers. The value is the message itself.
MARKERS: Topic[Any] = Topic(
    "/swarm/markers", "visualization_msgs/msg/MarkerArray", lambda m, _: m, lambda m: m, LATEST
)

# From the recorder. A transform's value is its CDR bytes.
TF: Topic[bytes] = Topic(
    "/tf",
    TF_MESSAGE,
    lambda data, _: TYPESTORE.deserialize_cdr(data, TF_MESSAGE),
    lambda read: bytes(TYPESTORE.serialize_cdr(read, TF_MESSAGE)),
    Qos(100),
)
COMPANIONS = _table("/swarm/companions", Companion, LATEST)

# From any node.
EVENTS: Topic[Event] = Topic(
    "/swarm/events", _DIAGNOSTICS, messages.from_event, messages.to_event, HISTORY
)
DIAGNOSTICS: Topic[Table[Check]] = Topic(
    "/diagnostics", _DIAGNOSTICS, messages.from_checks, messages.to_checks, Qos(100)
)

TOPICS: tuple[Topic[Any], ...] = tuple(t for t in list(globals().values()) if isinstance(t, Topic))
_BUNDLED = frozenset((STATE, ODOM, GPS, BATTERY, TRUE_ODOM, TARGET, ORDER, NEW_WAY_HOME))
_GUARDED = frozenset(
    (
        CLOCK,
        COMPANIONS,
        AIRCRAFT,
        SKY,
        BASE_AIRCRAFT,
        ONBOARD_AIRCRAFT,
        WAY_HOME,
        CELLS,
        USERS,
        LINK_LOSS,
        MISSION,
        STATUS,
        ROSTER,
        DECISIONS,
        PREFLIGHT,
        LINKS,
        ZONES,
        PLACES,
        RULINGS,
        AVOID,
        LIFT,
        ADD_PLACE,
    )
)
_BY_PATTERN = {topic.pattern: topic for topic in TOPICS}

SWARM_COMMANDS = ("start", "hold", "resume", "return", "land", "rejoin")
UAV_COMMANDS = ("return", "land", "battery_swapped", "rejoin")


def service_name(command: str, uav: int = 0) -> str:
    """The `std_srvs/Trigger` service of an operator command; UAV 0 is the swarm."""
    return f"/uav{uav}/{command}" if uav else f"/swarm/{command}"


def instances(uavs: Iterable[int]) -> Iterator[tuple[Topic[Any], int]]:
    """Every topic of a flight, with its UAV's number or 0."""
    numbers = list(uavs)
    for topic in TOPICS:
        for uav in numbers if topic.per_uav else [0]:
            yield topic, uav


def identify(name: str) -> tuple[Topic[Any], int] | None:
    """The topic and UAV that a name stands for, or `None` if it is not ours."""
    match = re.fullmatch(r"/uav([1-9][0-9]*)(/.+)", name)
    topic = _BY_PATTERN.get("/uav{uav}" + match[2] if match else name)
    return (topic, int(match[1]) if match else 0) if topic else None
