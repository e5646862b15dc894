"""The keys of a mission file, with their types, limits and defaults."""

from dataclasses import fields
from typing import Annotated, Any, Literal, TypeVar

from pydantic import (
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    ValidationInfo,
    create_model,
    field_validator,
    model_validator,
)

from uav_deploy_ros.mission.file import limits
from uav_deploy_ros.model.energy import PowerModel
from uav_deploy_ros.model.geo.geodesy import MapFrame
from uav_deploy_ros.model.performance import MAX_AIRSPEED_MPS
from uav_deploy_ros.model.wind import Wind, blowing

FORMAT_VERSION = 1
TOURS = "tours"
SWARM_FAULTS = ("bad_link", "gps_warning", "weak_radio", "wind")
OUTSIDE_FAULTS = ("weak_radio", "aircraft")
"""These befall no autopilot, so every simulator can have them."""

_FROM_LIST = BeforeValidator(lambda value: tuple(value) if isinstance(value, list) else value)
"""YAML has no tuples."""
Positive = Annotated[float, Field(gt=0, le=1e12)]
Length = Annotated[float, Field(gt=0, le=limits.RANGE_M)]
Height = Annotated[float, Field(ge=3, le=10_000)]
Budget = Annotated[float, Field(gt=0, le=200)]
Index = Annotated[int, Field(ge=0, le=limits.CLIENTS)]
Offset = Annotated[float, Field(ge=-limits.RANGE_M, le=limits.RANGE_M)]
WindSpeed = Annotated[float, Field(ge=0, le=60)]
Bearing = Annotated[float, Field(ge=0, le=360)]
Latitude = Annotated[float, Field(ge=-90, le=90)]
Longitude = Annotated[float, Field(ge=-180, le=180)]
Ring = Annotated[list[Annotated[tuple[Latitude, Longitude], _FROM_LIST]], Field(min_length=3)]
Self = TypeVar("Self", bound="Section")


class Section(BaseModel):
    """A block of keys. Unknown keys, other types and numbers that are not finite are refused."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False, strict=True)

    @model_validator(mode="before")
    @classmethod
    def _empty_block(cls, keys: Any) -> Any:
        return {} if keys is None else keys

    def with_keys(self: Self, **keys: Any) -> Self:
        """A copy with these keys set."""
        return self.model_copy(update=keys)

    def states(self, *keys: str) -> bool:
        """Whether any of these keys was given a value, as opposed to left to its default."""
        return any(key in self.model_fields_set and getattr(self, key) is not None for key in keys)


class Base(Section):
    latitude: Latitude = 47.397742
    longitude: Longitude = 8.545594
    altitude_amsl_m: float = Field(default=488.0, ge=-500, le=9000)

    @property
    def frame(self) -> MapFrame:
        return MapFrame(self.latitude, self.longitude, self.altitude_amsl_m)


class Outline(Section):
    """An area written out in the mission, as a resolved mission has it."""

    include: list[Ring] = Field(min_length=1, max_length=limits.SHAPES)
    exclude: list[Ring] = Field(default=[], max_length=limits.SHAPES)
    corridors: list[Ring] = Field(default=[], max_length=limits.SHAPES)
    """Airspace added to join the base and separate polygons."""


class GridKeys(Section):
    """The cells of an area. They are written down, so that no later release lays them anew."""

    runs: list[Annotated[tuple[Index, Index, Index], _FROM_LIST]] = Field(min_length=1)
    """Row, first column and last column of each unbroken run of cells, in cell order."""
    base: Index
    walls: list[Annotated[tuple[Index, Index], _FROM_LIST]] = []
    base_hover_m: Annotated[tuple[Offset, Offset], _FROM_LIST] = (0.0, 0.0)


class ReliefKeys(Section):
    """The ground around a site, as a resolved mission has it: posts on a grid in `map`."""

    west_m: Offset
    south_m: Offset
    step_m: Length
    post_m: Length
    rows: int = Field(ge=2, le=4096)
    columns: int = Field(ge=2, le=4096)
    heights: str
    """Decimetres above sea level, each less the one before, as 32 bits, deflated, in base64."""
    origin: Annotated[tuple[Latitude, Longitude], _FROM_LIST] | None = None
    """The base that it was read around."""


class WindKeys(Section):
    speed_mps: WindSpeed
    from_deg: Bearing

    @property
    def velocity_mps(self) -> Wind:
        return blowing(self.speed_mps, self.from_deg)


class SiteKeys(Section):
    base: Base = Base()
    rows: int = Field(default=7, ge=1, le=limits.CELLS)
    columns: int = Field(default=7, ge=1, le=limits.CELLS)
    area: str | Outline | None = None
    no_fly: str | list[str] | None = None
    """Files whose every shape is a no-fly zone; resolved, they are in `area`."""
    corridors: bool = True
    """UAVs may leave the outline to reach it from the base, and between separate polygons."""
    grid: GridKeys | None = None
    cell_spacing_m: Length | None = None
    floor_m: Height = 40.0
    """The lowest height that is derived from the radio."""
    ceiling_m: Height = 120.0
    return_ceiling_m: Height | None = None
    """For a vehicle that returns by itself, if the crew has leave to go higher."""
    terrain: str | list[str] | ReliefKeys | None = None
    """An elevation file, or its tiles; resolved, the ground itself."""
    terrain_unit: Literal["m", "ft", "dm", "cm"] | None = None
    water_amsl_m: float | None = Field(default=None, ge=-500, le=9000)
    """The level of the sea or a lake. Lower ground in the terrain lies under it."""
    clearance_m: Height = 20.0
    antenna_m: float = Field(default=2.0, ge=0, le=1000)
    """How far the base's antenna is above the terrain."""
    wind: WindKeys | None = None
    """The forecast, at the swarm's height."""


class RadioKeys(Section):
    frequency_hz: float = Field(default=2.4e9, ge=1e6, le=1e12)
    environment: Literal["suburban", "urban", "dense-urban", "high-rise", "wen"] = "suburban"
    client_budget_db: Budget = 77.5
    phone_budget_db: Budget = 100.0
    """The most loss at which a phone is heard. It sizes the circle of a heard phone."""
    relay_budget_db: Budget = 100.0
    relay_sensitivity_dbm: float = Field(default=-80.0, ge=-150, le=-10)
    """The signal from a neighbour at which a link has no margin left."""
    command: Literal["direct", "mesh"] = "direct"
    """MAVLink goes by a radio at the base, or through the chain."""
    command_budget_db: Budget = 135.0
    """A telemetry radio of 1 W that hears down to -105 dBm. Its antennas' gain is the margin."""
    command_frequency_hz: float = Field(default=915e6, ge=1e6, le=1e12)


class VehicleKeys(Section):
    """How to reach one real vehicle."""

    address: str
    system_id: int | None = Field(default=None, ge=1, le=254)
    """Left out: the UAV's number."""
    pad_height_m: float = Field(default=0.0, ge=-100, le=100)
    """How far its pad lies above the ground that the mission gives for that place."""


_POWER_FIELDS: dict[str, Any] = {
    field.name: (field.type, Field(field.default, ge=1e-6, le=1e6)) for field in fields(PowerModel)
}
_PowerKeys = create_model("_PowerKeys", __base__=Section, **_POWER_FIELDS)


class FleetKeys(Section):
    uavs: int = Field(default=7, ge=1, le=limits.UAVS)
    height_m: Height | None = None
    min_separation_m: Length = 10.0
    link_range_m: Positive | None = None
    speed_mps: float = Field(default=8.0, ge=1, le=12)
    max_airspeed_mps: float = Field(default=MAX_AIRSPEED_MPS, ge=3, le=60)
    max_wind_mps: WindSpeed = 12.0
    """Past it, preflight refuses and a flying swarm comes home."""
    battery_wh: Positive = 150.0
    endurance_min: Annotated[float, Field(gt=0, le=100_000)] | None = None
    """How long a full battery hovers at sea level; resolved, `battery_wh` has it."""
    reserve_fraction: float = Field(default=0.2, ge=0.1, le=0.8)
    spare_batteries: Index | None = None
    """Left out: one for each UAV."""
    swap_time_s: Positive = 60.0
    link_loss_s: int = Field(default=10, ge=5, le=300)
    """Silence from the ground station after which a vehicle returns by itself."""
    ferry: bool = False
    """Where no chain reaches a listed place, a UAV flies there out of contact, and back."""
    power: PowerModel = PowerModel()
    vehicles: list[VehicleKeys] = []
    firmware: Literal["v1.14", "v1.15", "v1.16", "v1.17", "v1.18"] = "v1.16"
    """The PX4 release that the embedded autopilot answers as."""
    reports_wind: bool = False
    """The embedded autopilot sends WIND_COV, as a PX4 multirotor does only if set up to."""
    gps_error_m: float = Field(default=0.0, ge=0, le=50)
    """How far each embedded autopilot is from where it believes itself to be."""

    @field_validator("power", mode="before")
    @classmethod
    def _power_from_keys(cls, keys: Any) -> PowerModel:
        if isinstance(keys, PowerModel):
            return keys
        return PowerModel(**_PowerKeys.model_validate(keys).model_dump())


class PlaceKeys(Section):
    """A row of `clients.file`, as a resolved mission has it."""

    name: str
    latitude: Latitude
    longitude: Longitude
    people: Index
    cell: Index | None = None
    """`None` if it is in no cell."""


class ClientKeys(Section):
    source: Literal["simulated", "radio", "phones"] = "simulated"
    relay: str | None = None
    """With `phones`, the `--data` of the base's relay. Left out: all is simulated."""
    count: Index = 200
    file: str | None = None
    cells: dict[Index, Index] | None = None
    """Clients by cell, as a resolved mission has those of `file`."""
    places: list[PlaceKeys] = Field(default=[], max_length=limits.NAMED_PLACES)
    """The rows of a `file` that gives names."""
    left_out: Index = 0
    """Clients of `file` that are in no cell, and so not part of `count`."""
    layout: Literal["random", "uneven", "corner"] = "random"
    move_probability: float = Field(default=0.8, ge=0, le=1)
    """Left out with `file`: 0."""
    speed_mps: float = Field(default=0.0, ge=0, le=30)
    """They walk from cell to cell in real time, in place of `move_probability`."""
    known: bool = False
    """The planner is shown every cell."""
    hotspots: int = Field(default=0, ge=0, le=limits.CELLS)
    """Places that moving clients drift towards."""
    tracks: str | list[list[int]] | None = None
    """A file of recorded tracks; resolved, each client's cell in each slot."""
    track_slot_s: float = Field(default=30.0, ge=0.1, le=1e6)
    """Recorded time that makes one slot of a tracks file, and how often clients move in tours."""
    arrivals_per_slot: Index = 0
    arrival_slots: Index = 10

    @field_validator("relay")
    @classmethod
    def _whole_path(cls, relay: str | None, earlier: ValidationInfo) -> str | None:
        if relay is not None and earlier.data.get("source") != "phones":
            raise ValueError("needs clients.source: phones")
        if relay is not None and not relay.startswith(("/", "~/")):
            raise ValueError("must be the whole path of the base relay's --data, such as ~/relay")
        return relay

    @property
    def move(self) -> bool:
        return bool(self.move_probability or self.speed_mps or self.tracks)

    @property
    def are_simulated(self) -> bool:
        return self.source != "radio" and self.relay is None

    @property
    def are_searched_for(self) -> bool:
        """No list says where they are, and they show themselves only in their own time."""
        return self.source != "simulated" and not (self.known and self.cells)

    @property
    def are_unknown(self) -> bool:
        """They are real, and the mission has not even a guess of where they are."""
        return not (self.are_simulated or self.cells or self.tracks)


class PlannerKeys(Section):
    name: str = TOURS
    capacity: int = Field(default=5, ge=1, le=limits.CLIENTS)
    move_range: int | None = Field(default=3, ge=1, le=limits.CELLS)
    stacking: bool = False
    serve_s: Positive = 5.0
    prior: str | dict[Index, Annotated[float, Field(ge=0, le=limits.CLIENTS)]] | None = None
    """A client file that says where people may be; resolved, expected clients by cell."""
    options: dict[str, Any] = {}


class EndKeys(Section):
    time_limit_s: Positive | None = None
    quiet_slots: int | None = Field(default=None, ge=1)
    hold_s: Positive | None = None
    """How long listed places are kept linked. Left out with a cover plan: 300."""


class Fault(Section):
    at_s: float = Field(ge=0)
    uav: int | None = Field(default=None, ge=1)
    """Left out: all, for the kinds in `SWARM_FAULTS`."""
    kind: Literal[
        "crash",
        "link_loss",
        "uplink_loss",
        "downlink_loss",
        "low_battery",
        "gps_loss",
        "no_arm",
        "stuck",
        "pilot",
        "bad_link",
        "gps_warning",
        "weak_radio",
        "aircraft",
        "wind",
    ]
    duration_s: Positive | None = None
    """Left out: for good."""
    loss: float | None = Field(default=None, ge=0, le=1)
    """The share of MAVLink messages that a `bad_link` loses, each way."""
    delay_s: float | None = Field(default=None, ge=0, le=60)
    height_m: float | None = Field(default=None, ge=0, le=3000)
    """Of an `aircraft`, above the base."""
    speed_mps: float | None = Field(default=None, ge=0, le=300)
    """Of an `aircraft`, or of a `wind`, which blows in place of `site.wind`."""
    from_deg: Bearing | None = None
    loss_db: Budget | None = None
    """What a `weak_radio` takes from the links between nodes."""
    to_fraction: float | None = Field(default=None, ge=0, le=1)
    """The charge that a `low_battery` drops to. Left out: 5 points above the reserve."""

    @model_validator(mode="after")
    def _keys_of_its_kind(self) -> "Fault":
        if (self.loss_db is None) == (self.kind == "weak_radio"):
            raise ValueError("loss_db belongs to a weak_radio fault, which needs it")
        if self.to_fraction is not None and self.kind != "low_battery":
            raise ValueError("to_fraction belongs to a low_battery fault")
        return self


Role = Literal[
    "latitude", "longitude", "x_m", "y_m", "easting", "northing", "position", "utm_zone",
    "count", "data_mb", "id", "slot", "time", "date", "radius", "name",
]  # fmt: skip


class FileKeys(Section):
    """How to read one file, where its reader would otherwise have to guess."""

    shapes: dict[str | int, Literal["fly", "avoid", "ignore"]] = {}
    """By a shape's name, its place such as `line 12`, or its folder."""
    columns: dict[Role, str | None] = {}
    units: dict[Literal["angle", "length", "data", "time", "radius", "height"], str] = {}
    sheet: str | None = None
    crs: str | None = Field(default=None, pattern=r"^EPSG:\d{4,6}$")
    swapped: bool | None = None
    decimal_mark: Literal[".", ","] | None = None
    day_first: bool | None = None


class Mission(Section):
    """A whole mission file."""

    format_version: int = Field(default=FORMAT_VERSION, ge=1, le=FORMAT_VERSION)
    seed: int = Field(default=1, ge=0, le=2**32 - 1)
    rehearsal: bool = False
    """Real vehicles may fly for simulated clients."""
    site: SiteKeys = SiteKeys()
    radio: RadioKeys = RadioKeys()
    fleet: FleetKeys = FleetKeys()
    clients: ClientKeys = ClientKeys()
    planner: PlannerKeys = PlannerKeys()
    plan: str | dict[str, Any] | None = None
    """A plan from `place` or `hover` to fly instead of the grid; resolved, its content."""
    end: EndKeys = EndKeys()
    faults: list[Fault] = []
    guesses: list[str] = []
    """Those about its files or its plan's, which a resolved mission keeps in the files' place."""
    files: dict[str, FileKeys] = Field(default={}, exclude=True)
    """By file name. A resolved mission names no file, and so leaves this out."""

    @property
    def weakens_radio(self) -> bool:
        """Whether a drill makes links weaker than their model."""
        return any(fault.loss_db for fault in self.faults)

    @property
    def flies_tours(self) -> bool:
        return self.plan is None and self.planner.name == TOURS

    @field_validator("faults", mode="before")
    @classmethod
    def _empty_list(cls, faults: Any) -> Any:
        return [] if faults is None else faults
