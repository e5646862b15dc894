"""Files shaped like those in public bug reports, each with its command and its right result."""

import csv
import json
import re
import shlex
import shutil

import pytest

from uav_deploy_ros.cli.main import main

NOTED = {"two-flights": "holds two flights", "one-odom-missing.mcap": "UAV 2 has no odometry"}


def test_every_sample_gives_its_right_result(shared, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(shutil.copytree(shared / "inputs", tmp_path / "inputs"))
    for row in csv.DictReader((shared / "inputs/expected.csv").read_text().splitlines()):
        name, right = row["file"], row["right result"]
        for command in row["command"].split(" (")[0].split(" && "):
            with pytest.raises(SystemExit) as end:
                main(shlex.split(command)[1:])
            output = capsys.readouterr()
            assert end.value.code == 2 * (name == "two-flights"), output.err
        if name in NOTED:
            assert NOTED[name] in output.out + output.err
            continue
        result = json.loads(output.out)
        for key, value in re.findall(r"(area_m2|no_fly_zones|clients) (\d+)", right):
            assert result[key] == pytest.approx(int(value), rel=1e-3), name
        for place in re.findall(r"base near (\S+), (-?[\d.]+\d)", right):
            base = result["base"]["latitude"], result["base"]["longitude"]
            assert base == pytest.approx(tuple(map(float, place)), abs=1e-4), name
        for clients, slots, cell in re.findall(r"(\d) client.*\[(\d+)\], first cell (\d+)", right):
            assert (result["client_cells"], result["track_slots"]) == (
                {cell: int(clients)},
                int(slots),
            )
