"""A PX4 flight log as the flight of one UAV, with what the power fit needs."""

import contextlib
import io
from pathlib import Path
from typing import Any

import numpy as np

from uav_deploy_ros.analysis.score.flight import STATUS_FIELDS, Flight
from uav_deploy_ros.analysis.score.tracks import build_tracks
from uav_deploy_ros.mission.resolved import scenario_from_text
from uav_deploy_ros.mission.scenario import Scenario
from uav_deploy_ros.model.arrays import Floats
from uav_deploy_ros.model.errors import InputError

_MAGIC, _ENCRYPTED = b"ULog", (b"ULogEnc", b"ULogKey")
_STATUS, _ROTARY_WING = "vehicle_status", 1
_MULTIROTORS = (0, 2, 13, 14, 15, 29, 35, 43)
"""Values of `MAV_TYPE`."""
_POSITION, _BATTERY, _LANDED = "vehicle_local_position", "battery_status", "vehicle_land_detected"
_CELL_V = 3.7
_FIXES_APART_S = 0.5
"""Over a shorter step, the estimator's noise would pass for a climb."""

Columns = dict[str, Any]


def is_ulog(path: Path) -> bool:
    with contextlib.suppress(OSError), path.open("rb") as file:
        return file.read(len(_MAGIC)) == _MAGIC or path.suffix.lower().startswith(".ulg")
    return False


def load_ulog(path: Path, scenario: Scenario | None = None) -> Flight:
    """`scenario` gives the battery's capacity and the model to start from."""
    log = _parse(path)
    found: dict[str, list[Columns]] = {_POSITION: [], _BATTERY: [], _LANDED: []}
    for data in sorted(log.data_list, key=lambda data: data.multi_id):
        found.setdefault(data.name, []).append(data.data)
    _refuse_other_vehicles(path, log, found.pop(_STATUS, [{}])[0])
    notes = ["the log is damaged, and was read as far as it goes"] * bool(log.file_corruption)
    if lacking := [name for name, logged in found.items() if not logged]:
        raise InputError(
            f"{path}: the log has no {' or '.join(lacking)}: give one of a whole flight, logged "
            "with the default bit of SDLOG_PROFILE"
        )
    try:
        fixes = _fixes(found[_POSITION][0])
        states = _states(fixes[:, 0], found[_LANDED][0])
        batteries = _batteries(found[_BATTERY], notes)
    except KeyError as error:
        raise InputError(f"{path}: this firmware's log lacks the field {error}") from None
    if scenario is None:
        scenario = _own_scenario(log.initial_parameters)
        if not ((batteries[:, 2] > 0).any() or _capacity_wh(log.initial_parameters)):
            raise InputError(
                f"{path}: the log has no current, and no BAT1_CAPACITY to turn its charge into "
                "power: give --mission, with your fleet.battery_wh"
            )
    return Flight(
        path=path,
        metadata={"simulator": "none"},
        notes=tuple(notes),
        scenario=scenario,
        tracks=build_tracks({1: fixes}, {1: states}, {}),
        batteries={1: batteries},
        statuses=np.zeros((0, 1 + len(STATUS_FIELDS))),
        cells_served=np.zeros((0, 2)),
        duties={},
        events=(),
        decisions=(),
        heard_s=fixes[:, 0],
    )


def _refuse_other_vehicles(path: Path, log: Any, status: Columns) -> None:
    parameters = log.initial_parameters
    if log.msg_info_dict.get("ver_hw") == "PX4_SITL" or parameters.get("SYS_HITL", 0) > 0:
        raise InputError(
            f"{path}: is of a simulated PX4, whose battery drains by the clock, so it says nothing "
            "of power: give the log of a real flight"
        )
    if "vehicle_type" in status:  # 0 is not known yet.
        winged = (status["vehicle_type"] > _ROTARY_WING).any()
    else:
        winged = parameters.get("MAV_TYPE", 0) not in _MULTIROTORS
    if winged:
        raise InputError(
            f"{path}: the vehicle flies on wings or is otherwise no multirotor, and the power "
            "model is of rotors alone: give a log in which it flies as a multirotor throughout"
        )


def _parse(path: Path) -> Any:
    from pyulog import ULog

    with path.open("rb") as file:
        if file.read(7) in _ENCRYPTED or path.suffix.lower() in (".ulge", ".ulgc"):
            raise InputError(
                f"{path}: the log is encrypted: decrypt it with PX4's tools and your private key"
            )
    try:
        # It prints its warnings, and our standard output is a mission's keys.
        with path.open("rb") as file, contextlib.redirect_stdout(io.StringIO()):
            return ULog(file, [_POSITION, _BATTERY, _LANDED, _STATUS])
    except Exception as error:  # It has no one kind of error for a damaged file.
        raise InputError(f"{path}: this is no PX4 flight log that can be read ({error})") from error


def _table(data: Columns, *names: str) -> Floats:
    """Rows of time and the named fields, without those whose stamp is out of order."""
    with np.errstate(invalid="ignore"):
        rows = np.column_stack([data["timestamp"] / 1e6, *(data[name] for name in names)])
    rising = np.diff(rows[:, 0], prepend=-np.inf, append=np.inf) > 0
    rows = rows[rising[:-1] & rising[1:]]
    return np.asarray(rows[np.unique(rows[:, 0], return_index=True)[1]], float)


def _fixes(data: Columns) -> Floats:
    rows = _table(data, "y", "x", "z", "vy", "vx", "v_xy_valid")
    rows = rows[rows[:, -1] > 0, :-1] * (1, 1, 1, -1, 1, 1)
    rows = rows[np.unique(rows[:, 0] // _FIXES_APART_S, return_index=True)[1]]
    return np.column_stack([rows, np.zeros((len(rows), 2))])


def _states(times_s: Floats, data: Columns) -> Floats:
    """In the air or not, at each fix. Some firmware logs only the changes."""
    changes = _table(data, "landed")
    latest = np.searchsorted(changes[:, 0], times_s, side="right")
    return np.column_stack([times_s, 1 - np.append(1, changes[:, 1])[latest]])


def _batteries(logged: list[Columns], notes: list[str]) -> Floats:
    """Time, the first battery's charge, and the power of all."""
    packs = [_table(data, "remaining", "voltage_v", "current_a", "connected") for data in logged]
    packs = [pack[pack[:, 4] > 0] for pack in packs if (pack[:, 4] > 0).any()]
    if not packs:
        return np.zeros((0, 3))
    times_s = packs[0][:, 0]
    # PX4 gives -1 for a current that it does not measure.
    powers_w = [
        np.interp(times_s, pack[:, 0], np.where(pack[:, 3] >= 0, pack[:, 2] * pack[:, 3], np.nan))
        for pack in packs
        if (pack[:, 3] > 0).any()
    ]
    if len(powers_w) > 1:
        notes.append(f"the power of its {len(powers_w)} batteries is added up")
    power_w = np.sum(powers_w, axis=0) if powers_w else np.full(len(times_s), np.nan)
    return np.column_stack([times_s, packs[0][:, 1], power_w])


def _capacity_wh(parameters: dict[str, float]) -> float:
    """0 if it is not set."""
    charge_ah, cells = parameters.get("BAT1_CAPACITY", 0) / 1000, parameters.get("BAT1_N_CELLS", 0)
    return charge_ah * cells * _CELL_V if 0 < charge_ah < 1e4 and cells > 0 else 0.0


def _own_scenario(parameters: dict[str, float]) -> Scenario:
    capacity_wh = _capacity_wh(parameters)
    return scenario_from_text(f"fleet: {{battery_wh: {capacity_wh:.3f}}}" if capacity_wh else "")
