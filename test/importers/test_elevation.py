import csv
import gzip
import json
import re
import socket
import zipfile
from pathlib import Path

import numpy as np
import pytest
import rasterio
from pytest import approx
from support.models import BASE, FRAME, load_site, slope, write_model

from uav_deploy_ros.cli.main import main
from uav_deploy_ros.importers.terrain import elevation
from uav_deploy_ros.kinds.loading import load_scenario, load_text
from uav_deploy_ros.kinds.planned.job import read_job
from uav_deploy_ros.mission.file.text import Guess
from uav_deploy_ros.mission.resolved import scenario_from_text, scenario_text
from uav_deploy_ros.mission.site import derive
from uav_deploy_ros.model.errors import InputError

SHARED = Path(__file__).parents[3] / "shared" / "terrain"
FOOT_M = 0.3048


def assert_slope(scenario, within_m=0.15):
    relief = scenario.relief
    assert scenario.site.frame.altitude_amsl_m == approx(800, abs=within_m)
    assert np.abs(relief.up_m + 800 - slope(*relief.posts_m().transpose(2, 0, 1))).max() < within_m


def holed(east_m, north_m, mark=-9999, at_m=(100, 60)):
    return np.where(
        np.hypot(east_m - at_m[0], north_m - at_m[1]) < 15, mark, slope(east_m, north_m)
    )


def run(*words):
    with pytest.raises(SystemExit) as end:
        main(list(map(str, words)))
    assert not end.value.code


@pytest.mark.skipif(not SHARED.is_dir(), reason="needs the public models")
@pytest.mark.parametrize(
    "name",
    [
        *("shellmound_albers_feet.tif", "pleasant_lake_nad83.tif", "jacksboro_geographic.asc"),
        *("N00E006.hgt.zip", "n00_e006.dt1.gz", "davos_lv03.tif"),
    ],
)
def test_public_models_match_their_check_points(name):
    with (SHARED / "check_points.csv").open() as file:
        listed = name.replace("n00_e006.dt1.gz", "N00E006.hgt.zip")
        rows = [row for row in csv.DictReader(file) if row["file"] == listed]
    unit = "ft" if "feet" in name else "m"

    def load(row):
        base = f"base: {{latitude: {row['latitude']}, longitude: {row['longitude']}}}"
        cells = "rows: 9, columns: 9, cell_spacing_m: 150"
        return load_site(SHARED, name, f"{base}, terrain_unit: {unit}", cells=cells)

    scenario = scenario_from_text(scenario_text(load(rows[0])))
    frame = scenario.site.frame
    assert len(rows) >= 4
    for row in rows:
        if row["point"] == "nodata":
            with pytest.raises(InputError, match="hole"):
                load(row)
        else:
            up_m = scenario.relief.at(frame.project(row["latitude"], row["longitude"]))[0]
            assert up_m + frame.altitude_amsl_m == approx(float(row["bilinear_m"]), abs=3)


@pytest.mark.parametrize(
    "how",
    [
        {},
        {"crs": "EPSG:4326", "post": 0.0003},
        {"crs": "EPSG:21781"},  # Without the datum shift, it lies 150 m off.
        {"crs": "EPSG:3857", "post": 30},
        {"ground": lambda *m: slope(*m) / FOOT_M, "band": {"units": "ft"}},
        {"ground": lambda *m: slope(*m) / FOOT_M, "crs": "EPSG:32632+8228"},
        {
            "ground": lambda *m: (20 * (slope(*m) - 700)).round(),
            "band": {"scales": 0.05, "offsets": 700},
            "dtype": "int16",
        },
    ],
)
def test_the_same_ground_comes_from_any_system_unit_and_scale(tmp_path, how):
    write_model(tmp_path / "model.tif", **how)
    assert_slope(load_site(tmp_path))


def test_a_window_read_in_bands_is_the_same(tmp_path, monkeypatch):
    monkeypatch.setattr(elevation, "_POSTS_AT_ONCE", 100)
    write_model(tmp_path / "model.tif")
    assert_slope(load_site(tmp_path))


def test_tiles_join_without_a_step_loose_or_zipped(tmp_path):
    write_model(tmp_path / "west.asc", columns=(-30, 2), driver="AAIGrid")
    write_model(tmp_path / "east.tif", columns=(2, 30))
    assert_slope(load_site(tmp_path, "[west.asc, east.tif]"))
    with zipfile.ZipFile(tmp_path / "both.zip", "w") as archive:
        for name in ("west.asc", "west.prj", "east.tif"):
            archive.write(tmp_path / name, f"My tiles/{name.upper()}")
        archive.writestr("__MACOSX/._east.tif", "junk")
    assert_slope(load_site(tmp_path, "both.zip"))
    (tmp_path / "west.asc.gz").write_bytes(gzip.compress((tmp_path / "west.asc").read_bytes()))
    assert_slope(load_site(tmp_path, "[west.asc.gz, east.tif]"))
    with pytest.raises(InputError, match=r"ends inside the area.*Add the next tile"):
        load_site(tmp_path, "west.asc")


def test_a_grid_as_people_save_it_is_read_or_refused_but_never_misread(tmp_path):
    grid = write_model(
        tmp_path / "a.asc", lambda *m: slope(*m) + 200, driver="AAIGrid", DECIMAL_PRECISION=1
    )
    *head, body = grid.read_text().split("\n", 5)
    text, clean = "\n".join([*head, body]), scenario_text(load_site(tmp_path, "a.asc"))
    for content in (
        text.encode("utf-8-sig"),
        text.encode("utf-16"),
        text.replace(".", ",").encode(),
    ):
        grid.write_bytes(content)
        assert scenario_text(load_site(tmp_path, "a.asc")) == clean
        assert grid.read_bytes() == content
    whole = re.sub(r"\.\d", "", body)
    for heights in (
        re.sub(r"\b1(\d{3}\.)", r"1,\1", body),
        re.sub(r"\b1(\d{3})", r"1,\1", whole),
        re.sub(r"\b1(\d{3})", r"1.\1", whole),
        whole.replace("1000", "-"),
    ):
        grid.write_text("\n".join([*head, heights]))
        with pytest.raises(InputError, match="thousands separators"):
            load_site(tmp_path, "a.asc")


def test_an_srtm_tile_lies_where_its_name_says(tmp_path):
    heights = np.broadcast_to(np.arange(1201, dtype=">i2")[:, None], (1201, 1201))
    (tmp_path / "N46E008.SRTMGL3.hgt.gz").write_bytes(gzip.compress(heights.tobytes(), 1))
    scenario = load_site(tmp_path, "N46E008.SRTMGL3.hgt.gz")
    assert scenario.site.frame.altitude_amsl_m == 600
    assert scenario.relief.post_m == approx(92.6, abs=0.2)
    with pytest.raises(InputError, match=r"does not reach latitude 45\.5"):
        load_site(tmp_path, "N46E008.SRTMGL3.hgt.gz", BASE.replace("46.5", "45.5"))


@pytest.mark.parametrize(("mark", "declared"), [(0, 0), (-32768, None), (np.nan, None)])
def test_a_hole_in_the_area_is_refused_with_its_place(tmp_path, mark, declared):
    write_model(tmp_path / "model.tif", lambda *m: holed(*m, mark), nodata=declared)
    with pytest.raises(
        InputError, match=r"hole in the area at latitude 46\.500\d\d, longitude 8\.50"
    ):
        load_site(tmp_path)


def test_a_zone_or_a_second_tile_settles_a_hole_and_an_edit_cannot_undo_it(tmp_path):
    write_model(tmp_path / "model.tif", holed)
    write_model(tmp_path / "other.tif", crs="EPSG:21781")
    assert_slope(load_site(tmp_path, "[model.tif, other.tif]"))
    ring = FRAME.unproject([(50, 10), (160, 10), (160, 120), (50, 120), (50, 10)])[:, ::-1]
    (tmp_path / "z.json").write_text(
        json.dumps({"type": "Polygon", "coordinates": [ring.tolist()]})
    )
    scenario = load_site(tmp_path, site=f"{BASE}, no_fly: z.json")
    assert np.isnan(scenario_from_text(scenario_text(scenario)).relief.at((100, 60)))
    assert load_text(scenario_text(scenario), tmp_path / "again.yaml").relief is not None
    terrain = json.dumps(scenario.mission.site.terrain.model_dump())
    for keys, words in [
        ({}, "hole in the area"),
        ({"cells": "rows: 9, columns: 9, cell_spacing_m: 100"}, "ends inside the area"),
        ({"site": BASE.replace("46.5", "46.501")}, "another base"),
    ]:
        with pytest.raises(InputError, match=words):
            load_site(tmp_path, terrain, **keys)


@pytest.mark.parametrize(
    ("altitude_m", "cause"),
    [(244, "model is in feet"), (2625, r"feet \(write 800"), (849, "ellipsoid"), (400, "another")],
)
def test_a_base_far_from_the_model_is_refused_with_the_likely_cause(tmp_path, altitude_m, cause):
    write_model(tmp_path / "model.tif")
    with pytest.raises(InputError, match=f"altitude_amsl_m: is {altitude_m} m.* 800 m.*{cause}"):
        load_site(tmp_path, site=BASE.replace("}", f", altitude_amsl_m: {altitude_m}}}"))


def test_a_guessed_unit_is_said_until_something_confirms_it(tmp_path):
    write_model(tmp_path / "model.tif", lambda *m: slope(*m) / FOOT_M)
    assert "2624.7 m above sea level" in " ".join(load_site(tmp_path).warnings)
    assert_slope(in_feet := load_site(tmp_path, site=f"{BASE}, terrain_unit: ft"))
    near = load_site(tmp_path, site=BASE.replace("}", ", altitude_amsl_m: 2614.7}"))
    assert near.relief.at((0, 0)) == approx(10)
    assert "unit" not in " ".join(in_feet.warnings + near.warnings)


def ground_m(scenario, east_m):
    return float(scenario.relief.at((east_m, 0))) + scenario.site.frame.altitude_amsl_m


@pytest.mark.parametrize(
    ("at_base_m", "slope", "keys", "expected_m", "doubted"),
    [
        (5, -0.4, "", 0, True),
        (-1, -0.4, "", 0, True),
        (5, -0.4, "water_amsl_m: -500", -35, False),
        (400, -0.4, "water_amsl_m: 390", 390, False),
        (-3, -0.02, "", -5, False),
        (-300, 0.01, "", -299, False),
        (-300, -0.4, "", -340, True),
    ],
    ids=["coast", "beach", "dry as stated", "lake", "polder", "basin", "basin or its lake"],
)
def test_heights_count_from_the_water(tmp_path, at_base_m, slope, keys, expected_m, doubted):
    write_model(tmp_path / "model.tif", lambda east_m, _: at_base_m + slope * east_m)
    scenario = load_site(tmp_path, site=f"{BASE}, terrain_unit: m, {keys}")
    assert any(isinstance(note, Guess) for note in scenario.warnings) == doubted
    for each in (scenario, load_text(scenario_text(scenario), tmp_path / "again.yaml")):
        assert ground_m(each, 100) == approx(expected_m, abs=0.2)


def test_zeros_behind_a_cliff_are_nodata_and_behind_a_shore_the_sea(tmp_path):
    write_model(tmp_path / "model.tif", lambda x, y: np.where(x > 70, 0, 38 + 0.02 * y))
    with pytest.raises(InputError, match=r"block of zeros.*likely nodata"):
        load_site(tmp_path)
    assert ground_m(load_site(tmp_path, site=f"{BASE}, water_amsl_m: 0"), 120) == 0
    write_model(tmp_path / "next.tif", lambda x, y: np.where(x < 50, 0, 38))
    write_model(tmp_path / "zeros.tif", lambda x, y: 0 * x)
    assert ground_m(load_site(tmp_path, "[zeros.tif, model.tif, next.tif]"), 120) == approx(38)
    write_model(tmp_path / "model.tif", lambda x, y: np.maximum(0, 35 - 0.5 * x))
    assert ground_m(load_site(tmp_path), 120) == 0


def test_tiles_that_are_clipped_on_one_border_join(tmp_path):
    for name, side in (("west.tif", 1), ("east.tif", -1)):
        write_model(
            tmp_path / name,
            lambda x, y, side=side: np.where(side * (x + 0.4 * y - 33) < 0, slope(x, y), -9999),
            nodata=-9999,
        )
    assert_slope(load_site(tmp_path, "[west.tif, east.tif]"))


def test_a_wrong_label_or_scale_is_named_and_the_mission_overrules_it(tmp_path):
    write_model(tmp_path / "feet.tif", band={"units": "ft"})
    write_model(tmp_path / "tenths.tif", lambda *m: 10 * slope(*m))
    high = BASE.replace("}", ", altitude_amsl_m: 800}")
    for name, site, words in [
        ("feet.tif", f"{BASE}, terrain_unit: m", "states its heights in ft"),
        ("feet.tif", high, "labelled as feet and holds metres"),
        ("tenths.tif", high, "ten times"),
    ]:
        with pytest.raises(InputError, match=words) as refusal:
            load_site(tmp_path, name, site)
        assert_slope(load_site(tmp_path, name, site, str(refusal.value).split("`")[1]))


@pytest.mark.parametrize("home_m", [0, 430])
def test_the_model_gives_a_plans_home_its_altitude(tmp_path, home_m):
    write_model(tmp_path / "model.tif")
    corners = FRAME.unproject([(-200, -200), (200, -200), (200, 200), (-200, 200)]).tolist()
    plan = {
        "geoFence": {"polygons": [{"polygon": corners}]},
        "mission": {"plannedHomePosition": [46.5, 8.5, home_m]},
    }
    (tmp_path / "a.plan").write_text(json.dumps(plan))
    assert_slope(load_site(tmp_path, site="area: a.plan", cells="cell_spacing_m: 100"))
    flat = load_text("site: {area: a.plan}", tmp_path / "m.yaml").mission.site.base
    assert flat.states("altitude_amsl_m") == bool(home_m)


def test_what_is_no_model_is_refused_by_its_cause(tmp_path):
    whole = write_model(tmp_path / "whole.tif").read_bytes()
    (tmp_path / "cut.tif").write_bytes(whole[: len(whole) // 2])
    (tmp_path / "cut.gz").write_bytes(gzip.compress(whole)[:500])
    (tmp_path / "empty.tif").touch()
    zipfile.ZipFile(tmp_path / "none.zip", "w").close()
    write_model(tmp_path / "shade.tif", lambda x, y: 0 * x + 9, dtype="uint8")
    write_model(tmp_path / "fathoms.tif", band={"units": "fathom"})
    write_model(tmp_path / "gps.tif", crs="EPSG:4979", post=0.0003)
    write_model(tmp_path / "bare.asc", driver="AAIGrid").with_suffix(".prj").unlink()
    *head, last = write_model(tmp_path / "grid.asc", driver="AAIGrid").read_text().split(" ", 500)
    (tmp_path / "word.asc").write_text(" ".join([*head[:-1], "n/a", last]))
    (tmp_path / "short.asc").write_text(" ".join([*head[:-1], last]))
    for name, words in {
        "word.asc": "'n/a' is no plain number",
        "short.asc": "3,599 heights",
        "absent.tif": "no such file",
        "cut.tif": "cut short|not a whole",
        "cut.gz": "cut short",
        "empty.tif": "not a whole GeoTIFF",
        "none.zip": "GeoTIFF",
        "shade.tif": "a picture",
        "fathoms.tif": "fathom",
        "gps.tif": "ellipsoid",
        "bare.asc": "no coordinate system",
        "[]": "empty list",
        ".": "not a file",
    }.items():
        with pytest.raises(InputError, match=rf"site\.terrain.*({words})"):
            load_site(tmp_path, name)
    assert_slope(load_site(tmp_path, "bare.asc", more="files: {bare.asc: {crs: 'EPSG:32632'}}"))


def test_no_file_leads_gdal_to_the_network(tmp_path, monkeypatch):
    monkeypatch.setenv("GDAL_HTTP_TIMEOUT", "1")
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    with socket.create_server(("127.0.0.1", 0)) as server:
        url = f"/vsicurl/http://127.0.0.1:{server.getsockname()[1]}/a.tif"
        virtual = (
            '<VRTDataset rasterXSize="60" rasterYSize="60"><VRTRasterBand band="1"><SimpleSource>'
            f"<SourceFilename>{url}</SourceFilename></SimpleSource></VRTRasterBand></VRTDataset>"
        )
        write_model(tmp_path / "model.tif")
        for name in ("virtual.tif", "model.tif.ovr"):
            (tmp_path / name).write_text(virtual)
        with rasterio.open(write_model(tmp_path / "refers.tif"), "r+") as file:
            file.update_tags(ns="OVERVIEWS", OVERVIEW_FILE=url)
        assert_slope(load_site(tmp_path))
        for name, words in (
            ("virtual.tif", "not a whole"),
            ("refers.tif", "refers"),
            (url, "no such"),
        ):
            with pytest.raises(InputError, match=words):
                load_site(tmp_path, f"'{name}'")
        server.setblocking(False)
        with pytest.raises(BlockingIOError):
            server.accept()


def test_init_names_the_model_and_check_shows_its_altitude(tmp_path, capsys):
    model = write_model(tmp_path / "model.tif", lambda *m: slope(*m) / FOOT_M, post=40)
    out = tmp_path / "mission.yaml"
    run("init", "--terrain", model, "--terrain-unit", "ft", "--base=46.5,8.5", "--out", out)
    assert_slope(load_scenario(out))
    capsys.readouterr()
    run("check", out, "--json", "--rehearse-s", 0)
    assert json.loads(capsys.readouterr().out)["base"]["altitude_amsl_m"] == 800


@pytest.mark.parametrize("command", ["place", "hover"])
def test_a_plan_is_made_and_loaded_over_the_same_ground(tmp_path, command):
    write_model(tmp_path / "model.tif", post=60)
    users, mission = tmp_path / "users.csv", tmp_path / "mission.yaml"
    users.write_text("x_m,y_m,data_mb\n120,40,5\n130,60,5\n")
    mission.write_text(f"site: {{terrain: model.tif, {BASE}}}\nplan: plan.json")
    setting = read_job(users, None, mission, print).setting
    assert derive.relief(setting.mission).at((120, 40)) == approx(20, abs=0.1)
    run(command, users, "--mission", mission, "--out", tmp_path / "plan.json")
    assert_slope(load_scenario(mission))
