"""The command line, the launch files and the manual all follow one declaration."""

from pathlib import Path

import pytest

from uav_deploy_ros.bringup.options import OPTIONS, Options, Request, launch_arguments, read_options
from uav_deploy_ros.cli import fly
from uav_deploy_ros.cli.main import main
from uav_deploy_ros.model.errors import InputError

FLAGS = """m.yaml --resume r --planner ga --seed 0 --out o --sim none --speed 2.5 --wait --display
--no-ui --ui-host 0.0.0.0 --ui-port 0 --tiles /t.mbtiles --open-discovery --companions 3,2
--adsb a.json --qnh 1008 --tak tcp://h:1"""
ARGUMENTS = """mission:=m.yaml resume:=r planner:=ga seed:=0 out:=o sim:=none speed:=2.5 wait:=true
display:=1 ui:=False ui_host:=0.0.0.0 ui_port:=0 tiles:=/t.mbtiles open_discovery:=true
companions:=3,2 adsb:=a.json qnh:=1008 tak:=tcp://h:1"""
REQUEST = Request(Path("m.yaml"), Path("r"), "ga", 0, Path("o"))
CHOSEN = Options(
    *("none", 2.5, True, True, False, "0.0.0.0", 0, "/t.mbtiles", True, [2, 3]),
    *("a.json", 1008.0, "tcp://h:1"),
)


def launched(arguments):
    texts = dict(argument.split(":=") for argument in arguments.split())
    return read_options(texts, lambda option, text: f"{option.name}:={text}")


@pytest.fixture
def typed(monkeypatch):
    def read(flags):
        def stop(request, chosen, _held):
            raise LookupError(request, chosen)

        monkeypatch.setattr(fly, "brief", stop)
        with pytest.raises(LookupError) as given:
            main(["fly", *flags.split()])
        return given.value.args

    return read


def test_every_option_means_the_same_as_a_flag_and_as_a_launch_argument(typed):
    assert len(ARGUMENTS.split()) == len(OPTIONS)
    for request, chosen in (typed(FLAGS), launched(ARGUMENTS)):
        assert (request, Options(**chosen)) == (REQUEST, CHOSEN)


def test_what_is_left_out_is_not_chosen(typed):
    assert typed("") == launched("seed:= sim:=") == (Request(), {})


@pytest.mark.parametrize(
    ("argument", "wanted"),
    [
        ("seed:=1.5", "a whole number"),
        ("qnh:=high", "a number"),
        ("ui:=maybe", "true or false"),
        ("companions:=two", "numbers of UAVs, such as 2,3"),
    ],
)
def test_a_bad_value_is_named_as_it_was_typed(argument, wanted):
    with pytest.raises(InputError, match=f"^{argument} must be {wanted}$"):
        launched(argument)


def test_the_manual_lists_every_option():
    both = [launch_arguments(simulated) for simulated in (True, False)]
    assert {option.name for each in both for option in each} == set(OPTIONS)

    def row(option):
        value = str(not option.default).lower() if option.is_switch else ""
        return f"| `{option.flag}` | `{option.name}:={value}` | {option.meaning} |\n"

    table = "".join(map(row, OPTIONS.values()))
    manual = (Path(__file__).parents[2] / "docs/interfaces.md").read_text()
    assert f"| --- | --- | --- |\n{table}\n" in manual, f"The table should be:\n{table}"
