import codecs
import subprocess
import sys

import numpy as np
import pytest
import yaml
from support.places import L_SHAPE, box, clients_csv, load, load_area, polygon, save

from uav_deploy_ros.kinds.loading import load_scenario
from uav_deploy_ros.mission.resolved import scenario_from_text, scenario_text
from uav_deploy_ros.model.errors import InputError
from uav_deploy_ros.model.links import radio

TYPED = "# Café\nfleet:\n  uavs: 3\nradio:\n  frequency_hz: 2.4e9\n"
BOMB = "a: &a [x, x, x, x, x, x, x, x, x, x]\n" + "".join(
    f"{new}: &{new} [{', '.join([f'*{old}'] * 10)}]\n"
    for old, new in zip("abcdefgh", "bcdefghi", strict=True)
)


def warned(scenario, words):
    return any(words in warning for warning in scenario.warnings)


def test_an_empty_mission_is_the_default_site(tmp_path):
    empty, default = load(tmp_path, "# nothing\n"), load_scenario(None)
    for scenario in (empty, default):
        assert (len(scenario.site.grid), scenario.site.spacing_m, scenario.height_m) == (
            49,
            100,
            40,
        )
        assert not scenario.warnings
    assert (empty.world.clear_range_m, default.world.clear_range_m) == (994, 150)


@pytest.mark.parametrize(
    "content",
    [
        codecs.BOM_UTF8 + TYPED.replace("\n", "\r\n").encode(),
        TYPED.encode("utf-16"),
        TYPED.encode("utf-16-be"),
        TYPED.encode("cp1252"),
        TYPED.replace("  ", "\xa0\xa0").encode(),
        f"---\n{TYPED}site:\nfaults:\n...\n".encode(),
        TYPED.replace("3", "03").encode(),
    ],
)
def test_a_mission_reads_the_same_however_it_was_saved(tmp_path, content):
    saved = scenario_text(load_scenario(save(tmp_path, "saved.yaml", content)))
    assert saved == scenario_text(load(tmp_path, fleet={"uavs": 3}))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (
            "fleet:\n  hieght_m: 30",
            r"line 2: fleet.hieght_m: is not a key. Did you mean height_m\?",
        ),
        ("fleet: {height: 30}", r"Did you mean height_m\?"),
        ("Fleet: {uavs: 3}", r"Did you mean fleet\?"),
        ("fleet:\nuavs: 3", r"line 2: uavs: .*Did you mean fleet.uavs\?"),
        ("fleet: {power: {profil_w: 3}}", r"fleet.power.profil_w: .*profile_w"),
        ("fleet:\n  uavs: 3\n  uavs: 4", "line 3: fleet.uavs is repeated.*line 2"),
        ("site: {}\nseed: 1\nsite: {}", "line 3: site is repeated"),
        ("fleet: {uavs: true}", "fleet.uavs: must be a whole number, not true"),
        ("fleet: {uavs: 2.5}", "fleet.uavs: must be a whole number"),
        ("fleet: {height_m: 40 m}", "must be a number, not '40 m'.*unit"),
        ("fleet: {height_m: 1e999}", "fleet.height_m: must be a finite number"),
        ("fleet:\n  uavs:", "fleet.uavs: has no value"),
        ("fleet:\n  uavs:3", "space after each colon"),
        ("fleet:\n\tuavs: 3", "line 2.*not tabs"),
        ("clients: {move_probability: 0,8}", "decimal point, not a comma"),
        ("clients: {move_probability: 1.5}", "must be at most 1"),
        ("end: {time_limit_s: 1:30}", "end.time_limit_s: must be a number"),
        ("faults: [{at_s: 1, uav: 1, kind: crsh}]", r"faults\[0\].kind.*Did you mean crash"),
        ("faults: [{at_s: 1, kind: crash}]", r"faults\[0\].uav: is missing"),
        ("faults:\n- {at_s: 1, uav: 8, kind: crash}", r"line 2: faults\[0\].uav: .*no UAV 8"),
        ("- fleet", "a mission is a block of keys"),
        ("seed: 1\n---\nseed: 2", "second document"),
        ("seed: !!python/name:os.getcwd ''", "tag"),
        ("format_version: 2\nnew_key: 1", "newer than this release.*Upgrade"),
        ("fleet: {height_m: 130}", "fleet.height_m: 130 m is over the ceiling of 120 m"),
        ("site: {rows: 2, columns: 2}", "fleet.uavs: 7 UAVs need a cell each.*stacking"),
        ("fleet: {link_range_m: 107}\nsite: {cell_spacing_m: 100}", "at least 108 m"),
        ("fleet: {link_range_m: 150, height_m: 120}\nsite: {cell_spacing_m: 100}", "least 157 m"),
        ("site: {cell_spacing_m: 22}", "site.cell_spacing_m: .*at least 23 m"),
        ("site: {rows: 1, columns: 1}\nplanner: {stacking: true}\nfleet: {uavs: 30}", "pads fit"),
        ("fleet: {battery_wh: 2}", "fleet.battery_wh: .*takeoff and a landing"),
        (
            "fleet: {vehicles: [{address: 'udpin://127.0.0.1:14540'}]}",
            "lists 1, but fleet.uavs is 7",
        ),
        ("fleet: {uavs: 1, vehicles: [{address: COM3}]}", "not a MAVSDK address"),
        (
            "fleet: {uavs: 2, vehicles: [{address: 'serial:///a', system_id: 2}, "
            "{address: 'serial:///b'}]}",
            "2 is also the id of UAV 1",
        ),
        ("site: {base: {latitude: 40}}", "needs both latitude and longitude"),
        ("site: {area: a.kml, rows: 3}", "along with rows"),
        ("site: {area: a.kml}", "line 1: site.area: .*a.kml: there is no such file"),
        ("clients: {file: a.csv, count: 3}", "along with clients.count"),
        ("clients: {cells: {49: 1}}", "there is no cell 49"),
        ("radio: {environment: high-rise}", "radio.client_budget_db: .*Raise the budget"),
        ("site: {rows: 5000, columns: 5000}", "over the limit of 10,000"),
        ("fleet: {uavs: 251}", "at most 250"),
        ("clients: {count: 1000001}", "at most 1,000,000"),
        pytest.param(BOMB, "aliases counted in full", id="alias bomb"),
        ("a: &a [*a]", "no &a is complete"),
        pytest.param("a: " + "[" * 5000, "nested over 64", id="deep"),
    ],
)
def test_a_bad_mission_is_refused_with_its_file_key_and_fix(tmp_path, text, message):
    with pytest.raises(InputError, match=message) as error:
        load(tmp_path, text)
    assert str(error.value).startswith(str(tmp_path / "mission.yaml"))


def test_a_modest_alias_is_allowed(tmp_path):
    text = "faults:\n- &drill {at_s: 9, uav: 1, kind: crash}\n- {<<: *drill, uav: 2}"
    assert [(each.at_s, each.uav) for each in load(tmp_path, text).mission.faults] == [
        (9, 1),
        (9, 2),
    ]


HEX = "\nplanner: {name: belief}"


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("site: {cell_spacing_m: 100}\nfleet: {link_range_m: 149}" + HEX, "links may drop"),
        ("fleet: {uavs: 2, link_range_m: 150}" + HEX, "30 of 49 cells are beyond the reach"),
        ("site: {cell_spacing_m: 300}", "hears clients within 61 m"),
    ],
)
def test_a_risky_mission_loads_with_a_warning(tmp_path, text, words):
    assert warned(load(tmp_path, text), words)


def test_the_command_line_replaces_planner_and_seed(tmp_path):
    path = save(tmp_path, "m.yaml", "planner: {name: ga, options: {generations: 3}}")
    mission = load_scenario(path, planner="ilp", seed=4).mission
    assert (mission.planner.name, mission.planner.options, mission.seed) == ("ilp", {}, 4)
    with pytest.raises(InputError, match="--seed"):
        load_scenario(path, seed=-1)


@pytest.mark.parametrize("environment", ["suburban", "urban", "dense-urban"])
@pytest.mark.parametrize("budget_db", [80, 90, 105])
def test_derived_values_cover_the_cell_hold_the_chain_and_keep_the_ceiling(
    tmp_path, environment, budget_db
):
    keys = {"environment": environment, "client_budget_db": budget_db}
    scenario = load(tmp_path, radio=keys, fleet={"uavs": 3})
    spacing_m, height_m = scenario.site.spacing_m, scenario.height_m
    loss_db = radio.ground_loss_db(
        height_m, spacing_m / 3**0.5, 2.4e9, radio.ENVIRONMENTS[environment]
    )
    assert loss_db <= budget_db + 0.01
    assert loss_db > budget_db - 2 or spacing_m == 660, "the cells are needlessly small"
    assert 1.5 * spacing_m <= scenario.world.clear_range_m
    levels_m = [height_m, *map(scenario.return_height_m, scenario.uavs)]
    assert height_m >= 40 and levels_m[-1] <= 120 and np.diff(levels_m).min() >= 10


def test_a_short_link_narrows_the_cells_and_a_low_ceiling_lowers_the_floor(tmp_path):
    assert load(tmp_path, fleet={"link_range_m": 100}).site.spacing_m == 65
    low = load(tmp_path, site={"ceiling_m": 30})
    assert low.height_m == 18 and low.return_height_m(7) == 30


@pytest.fixture
def field(tmp_path):
    file = clients_csv(tmp_path, [(-100, 100), (300, 100), (900, 900)])
    return load_area(
        tmp_path,
        polygon(L_SHAPE, box(70, 110, 135, 150)),
        polygon(box(700, 0, 1000, 300)),
        clients={"file": file},
        planner={"prior": file, "options": {"text": "1e5", "word": "no", "small": 1e-7}},
    )


def test_a_resolved_mission_rebuilds_itself_without_its_files(tmp_path, field):
    text = scenario_text(field)
    for path in tmp_path.iterdir():
        path.unlink()
    for again in (scenario_from_text(text), load(tmp_path, text)):
        assert scenario_text(again) == text
        assert again.mission.model_dump() == field.mission.model_dump()
        assert np.array_equal(again.site.centres_m, field.site.centres_m)
        assert np.array_equal(again.site.grid.neighbour_table, field.site.grid.neighbour_table)
        assert again.site.area.equals(field.site.area)
    assert yaml.safe_load(text)["planner"]["options"] == field.mission.planner.options
    assert warned(load(tmp_path, text), "clients.left_out: 1")


def test_an_edited_spacing_does_not_keep_the_old_cells(tmp_path, field):
    text = scenario_text(field).replace("cell_spacing_m: 100", "cell_spacing_m: 130")
    with pytest.raises(InputError, match=r"site\.grid: was laid for another"):
        load(tmp_path, text)


def test_a_version_1_text_keeps_its_meaning():
    scenario = scenario_from_text(
        """
        format_version: 1
        site:
          area: {include: [[[47.397, 8.544], [47.397, 8.548], [47.4, 8.548], [47.4, 8.544]]]}
          grid: {runs: [[1, 0, 1], [2, 1, 2]], base: 2, walls: [[0, 1]], base_hover_m: [0, 12]}
          cell_spacing_m: 100
        """
    )
    assert scenario.site.centres_m.round().tolist() == [[-50, 87], [50, 87], [0, 12], [100, 0]]
    assert scenario.site.grid.neighbours(0) == (2,)


def test_a_node_imports_no_reader_to_rebuild_its_mission(field):
    code = (
        "import sys; from uav_deploy_ros.mission.resolved import scenario_from_text;"
        "scenario_from_text(sys.stdin.read()).pads_m; print(*sys.modules)"
    )
    text = scenario_text(field)
    modules = subprocess.check_output([sys.executable, "-c", code], input=text, text=True).split()
    assert not {"scipy", "openpyxl", "uav_deploy_ros.importers"} & set(modules)
