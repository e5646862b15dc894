"""Every option of a flight, declared once.

The flags of `uav-deploy fly`, the arguments of the launch files and the manual's table all come
from the fields below. The launch files import this on a Python that may lack our requirements.
"""

# ruff: noqa: RUF009 (`_option` gives a `field`)

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, fields
from pathlib import Path
from typing import Any, Literal

from uav_deploy_ros.model.errors import InputError

SIMULATORS = ("embedded", "sih", "gazebo", "none")


@dataclass(frozen=True)
class _Form:
    """What an option's value looks like."""

    placeholder: str
    read: Callable[[str], Any] = str
    wanted: str = ""


def _switch(text: str) -> bool:
    return {"true": True, "1": True, "false": False, "0": False}[text.lower()]


def _path(text: str) -> Path:
    return Path(text).expanduser()


def _uavs(text: str) -> list[int]:
    return sorted(set(map(int, text.replace(",", " ").split())))


_SWITCH = _Form("", _switch, "true or false")
_WHOLE = _Form("N", int, "a whole number")
_NUMBER = _Form("X", float, "a number")
_NAME, _ADDRESS, _FOLDER = _Form("NAME"), _Form("ADDRESS"), _Form("DIR", _path)

Flights = Literal["all", "simulated", "real"]


@dataclass(frozen=True)
class Option:
    """One option, as its user meets it."""

    name: str
    """As a launch file takes it."""
    field: str
    default: Any
    form: _Form
    meaning: str
    flights: Flights

    @property
    def is_switch(self) -> bool:
        return self.form is _SWITCH

    @property
    def flag(self) -> str:
        """As `fly` takes it. A switch's flag gives the opposite of its default."""
        if self.name == "mission":
            return "MISSION"
        return ("--no-" if self.default is True else "--") + self.name.replace("_", "-")


def _option(
    default: Any, form: _Form, meaning: str, name: str = "", flights: Flights = "all"
) -> Any:
    said = {"name": name, "form": form, "meaning": meaning, "flights": flights}
    return field(default=default, metadata=said)


@dataclass(frozen=True)
class Request:
    """What is flown, and where its run is kept."""

    mission: Path | None = _option(
        None, _Form("FILE", _path), "A mission file. Left out: the default mission."
    )
    resume: Path | None = _option(
        None, _FOLDER, "Go on from this run, by default with its mission and its simulator."
    )
    planner: str | None = _option(None, _NAME, "Replaces the mission's planner.")
    seed: int | None = _option(None, _WHOLE, "Replaces the mission's seed.")
    out: Path | None = _option(
        None, _FOLDER, "A new or empty folder for the run. Left out: runs/DATE-TIME."
    )


@dataclass(frozen=True)
class Options:
    """How a mission is flown. A run's folder stores these under their field names."""

    simulator: str = _option(
        "embedded",
        _NAME,
        "embedded, sih, gazebo, or none for real vehicles. Left out, fly takes embedded, and "
        "the launch file the best that is installed.",
        name="sim",
        flights="simulated",
    )
    speed: float | None = _option(
        None, _NUMBER, "At most this many times real time.", flights="simulated"
    )
    wait_for_start: bool = _option(
        False,
        _SWITCH,
        "Wait for the operator's Start, as real vehicles do, and run at real time.",
        name="wait",
        flights="simulated",
    )
    display: bool = _option(False, _SWITCH, "Open Gazebo's window.", flights="simulated")
    ui: bool = _option(True, _SWITCH, "The ground page is served unless this turns it off.")
    ui_host: str = _option(
        "127.0.0.1", _ADDRESS, "Where the page listens. Any address but loopback gets a token."
    )
    ui_port: int | None = _option(
        None, _WHOLE, "The page's port. Left out: 8080, or the next that is free."
    )
    tiles: str | None = _option(
        None,
        _Form("FILE", lambda text: str(_path(text).resolve())),
        "A raster MBTiles file (PNG, JPEG or WebP) as the map's background.",
    )
    open_discovery: bool = _option(
        False, _SWITCH, "Let ROS nodes on other hosts join, and so command the swarm."
    )
    companions: Sequence[int] = _option(
        (),
        _Form("UAVS", _uavs, "numbers of UAVs, such as 2,3"),
        "UAVs whose bridges run on their own computers, such as 2,3.",
        flights="real",
    )
    adsb: str | None = _option(
        None,
        _ADDRESS,
        "An ADS-B receiver: its aircraft.json as a file or an address, or sbs://HOST:30003. "
        "A simulation then runs at real time.",
    )
    qnh_hpa: float | None = _option(
        None, _NUMBER, "The day's air pressure at sea level, in hPa.", name="qnh"
    )
    tak: str | None = _option(
        None, _ADDRESS, "Send the swarm to a TAK server, such as tcp://HOST:8087."
    )
    ui_token: str | None = None
    """Set when the run is prepared, as is `ui_port` to the port in use."""
    phone_port: int | None = None
    """In a prepared run with simulated phones, where the user's browser is one of them."""

    @property
    def discovery_range(self) -> str:
        """For `ROS_AUTOMATIC_DISCOVERY_RANGE`, which sourcing ROS 2 sets to `SUBNET` unasked."""
        return "SUBNET" if self.open_discovery else "LOCALHOST"

    @property
    def simulated(self) -> bool:
        """Whether the run has its own simulator, and so takes its time from `/clock`."""
        return self.simulator != "none"


OPTIONS = {
    name: Option(field=each.name, default=each.default, **{**each.metadata, "name": name})
    for each in (*fields(Request), *fields(Options))
    if each.metadata
    for name in [each.metadata["name"] or each.name]
}


def launch_arguments(simulated: bool) -> list[Option]:
    """The options of `sitl_swarm.launch.py`, or else those of `field.launch.py`."""
    flights = "all", "simulated" if simulated else "real"
    return [option for option in OPTIONS.values() if option.flights in flights]


def read_options(
    texts: Mapping[str, str], spelt: Callable[[Option, str], str]
) -> tuple[Request, dict[str, Any]]:
    """The request, and the fields of `Options` that were given. An empty text is left out.

    `spelt` writes an option and its text as the user typed them, for an error.
    """
    values = {}
    for option, text in ((OPTIONS[name], text) for name, text in texts.items() if text):
        try:
            values[option.field] = option.form.read(text)
        except (ValueError, KeyError):
            raise InputError(f"{spelt(option, text)} must be {option.form.wanted}") from None
    asked = {each.name: values.pop(each.name) for each in fields(Request) if each.name in values}
    return Request(**asked), values
