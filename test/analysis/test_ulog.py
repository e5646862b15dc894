import json
import struct

import numpy as np
import pytest
from pytest import approx

from uav_deploy_ros.cli.main import main
from uav_deploy_ros.model.energy import PowerModel

TRUE = PowerModel(profile_w=110, induced_w=150, drag_ratio=1.1)
FIELDS = {
    "vehicle_local_position": "x y z vx vy v_xy_valid",
    "battery_status": "remaining voltage_v current_a connected",
    "vehicle_land_detected": "landed",
}


def ulog(current=True, packs=1, hardware="PX4_FMU_V6X", capacity_mah=-1.0, without="", wings=False):
    """A minute on the ground at 20 W, then four speeds, on 100 Wh."""

    def record(kind, body):
        return struct.pack("<HB", len(body), ord(kind)) + body

    def keyed(kind, key, value):
        return record(kind, bytes([len(key)]) + key.encode() + value)

    def sample(number, time_s, *values):
        return record("D", struct.pack(f"<HQ{len(values)}f", number, int(time_s * 1e6), *values))

    parts = [b"ULog\x01\x12\x35\x01" + bytes(8)]
    parts.append(keyed("I", f"char[{len(hardware)}] ver_hw", hardware.encode()))
    parts.append(keyed("P", "float BAT1_CAPACITY", struct.pack("<f", capacity_mah)))
    parts.append(keyed("P", "int32_t BAT1_N_CELLS", struct.pack("<i", 4)))
    for name, fields in FIELDS.items():
        floats = "".join(f"float {field};" for field in fields.split())
        parts.append(record("F", f"{name}:uint64_t timestamp;{floats}".encode()))
    for number, name in enumerate([*FIELDS, "battery_status"]):
        name = "other" if name == without else name
        if name in FIELDS:
            parts.append(record("A", struct.pack("<BH", number // 3, number) + name.encode()))
    parts.insert(4, record("F", b"vehicle_status:uint64_t timestamp;float vehicle_type;"))
    parts.append(record("A", struct.pack("<BH", 0, 4) + b"vehicle_status"))
    parts += [sample(4, 30, 1), sample(4, 300, 1 + wings)]
    north_m, used_wh, noise = 0.0, 0.0, np.random.default_rng(1)
    for step, speed_mps in enumerate(np.repeat([-1, 0, 6, 12, 18], 600).tolist()):
        time_s, landed, speed_mps = 30 + step / 5, speed_mps < 0, max(speed_mps, 0)
        power_w = 20 if landed else TRUE.power_w(speed_mps)
        down_m = noise.normal(0 if landed else -40, 0.05)
        parts.append(sample(0, time_s, north_m, 0, down_m, speed_mps, 0, 1))
        for number in (1, 3)[:packs]:
            amperes = power_w / 16 / packs if current else -1
            parts.append(sample(number, time_s, 1 - used_wh / 100, 16, amperes, 1))
        if step in (0, 600):
            parts.append(sample(2, time_s, landed))
        north_m, used_wh = north_m + speed_mps / 5, used_wh + power_w / 5 / 3600
    return b"".join(parts)


@pytest.fixture
def fit(tmp_path, capsys):
    def run(data, *flags):
        (tmp_path / "log.ulg").write_bytes(data)
        with pytest.raises(SystemExit) as ended:
            main(["fit-power", str(tmp_path / "log.ulg"), "--json", *flags])
        out, err = capsys.readouterr()
        return ended.value.code, json.loads(out) if out else None, err

    return run


@pytest.mark.parametrize(
    "keys", [{}, {"packs": 2}, {"current": False, "capacity_mah": 100_000 / 4 / 3.7}]
)
def test_a_log_gives_back_the_model(fit, keys):
    status, found, _ = fit(ulog(**keys))
    assert (status, found["source"]) == (0, "current" if keys.get("current", 1) else "charge")
    for term in ("profile_w", "induced_w", "drag_ratio"):
        assert found["power"][term] == approx(getattr(TRUE, term), rel=0.02)
    assert not any("simulated" in note for note in found["notes"])


def test_without_a_current_the_capacity_is_the_missions_or_is_asked_for(fit, tmp_path):
    assert "give --mission" in fit(ulog(current=False))[2]
    (tmp_path / "m.yaml").write_text("fleet: {battery_wh: 100}")
    _, found, notes = fit(ulog(current=False), "--mission", str(tmp_path / "m.yaml"))
    assert (found["hover_w"], notes) == (approx(TRUE.hover_w, rel=0.02), "")


def test_a_log_that_a_crash_cut_off_is_fitted(fit):
    assert fit(ulog()[:-20_001])[1]["hover_w"] == approx(TRUE.hover_w, rel=0.02)


@pytest.mark.parametrize(
    ("data", "status", "words"),
    [
        (b"", 2, "no PX4 flight log"),
        (b"<html>Not found, and not a log</html>", 2, "no PX4 flight log"),
        (ulog(without="battery_status"), 2, "has no battery_status"),
        (ulog()[:20_000], 1, "too little level flight"),
        (ulog(hardware="PX4_SITL"), 2, "drains by the clock"),
        (ulog(wings=True), 2, "flies on wings"),
        (b"ULogEnc\x01" + bytes(99), 2, "is encrypted"),
    ],
    ids=["empty", "html", "no battery", "never flew", "SITL", "VTOL", "encrypted"],
)
def test_what_cannot_be_fitted_is_named(fit, data, status, words):
    code, _, message = fit(data)
    assert (code, words in message) == (status, True)
