"""`relay` and `messages`, as a companion computer runs them."""

import csv
import json
import socket
import subprocess
import sys

import pytest
from support.relays import running

from uav_deploy_ros.cli.main import main
from uav_deploy_ros.relay import records
from uav_deploy_ros.relay.key import SwarmKey
from uav_deploy_ros.relay.store import Store

TEXTS = ['=HYPERLINK("x")', "two\nlines, \x1b[2J 水", " -1+1"]
_ALONE = """
import sys
absent = "numpy scipy numba mavsdk rclpy pymavlink shapely yaml psutil matplotlib"
sys.modules.update(dict.fromkeys(absent.split()))
import uav_deploy_ros.relay.service
from uav_deploy_ros.cli.main import main
main()
"""


@pytest.fixture
def base(tmp_path):
    sent = [records.message("ann", 2, str(n), t, n == 2, 4, "@roof") for n, t in enumerate(TEXTS)]
    Store(tmp_path / "base", 0).add(sent)
    return str(tmp_path / "base")


@pytest.fixture
def run(capsys):
    def call(*arguments):
        with pytest.raises(SystemExit) as end:
            main(list(map(str, arguments)))
        return end.value.code, "".join(capsys.readouterr())

    return call


def test_json_has_each_text_as_it_was_sent_with_the_sos_first(base, run):
    listed = json.loads(run("messages", base, "--json")[1])["messages"]
    assert [m["text"] for m in listed] == [TEXTS[2], *TEXTS[:2]]
    assert (listed[0]["state"], listed[0]["people"], listed[0]["node"]) == ("delivered", 4, 2)


def test_text_stays_text_in_csv_and_on_a_terminal(base, run, tmp_path):
    path = tmp_path / "out.csv"
    assert run("messages", base, "--csv", path)[0] == 0
    with path.open(encoding="utf-8-sig", newline="") as file:
        rows = list(csv.DictReader(file))
    assert [row["text"] for row in rows] == [f"'{TEXTS[2]}", f"'{TEXTS[0]}", TEXTS[1]]
    assert rows[0]["place"] == "'@roof"
    assert run("messages", base, "--csv", path)[0] == 2
    assert "two\\nlines, \\x1b[2J 水" in run("messages", base)[1]


def test_the_crew_answers_and_closes_from_the_terminal(base, run):
    flags = "--reply", "ann", "soon", "--notice", "all", "--close", "ann", "--json"
    listed = json.loads(run("messages", base, *flags)[1])
    assert [(r["to"], r["text"]) for r in listed["replies"]] == [("ann", "soon"), (None, "all")]
    assert [m["closed"] for m in listed["messages"]] == [False, False, True]
    assert "no message has come" in run("messages", base, "--reply", "nobody", "x")[1]
    assert run("messages", base, "--notice", " ")[0] == 2


def test_a_folder_with_no_store_is_not_given_one(tmp_path, run):
    assert run("messages", tmp_path)[0] == 2
    assert list(tmp_path.iterdir()) == []


def test_bad_flags_and_things_in_use_are_named(tmp_path, run):
    (tmp_path / "empty").write_text("\n")
    with running(tmp_path, 1) as relays, socket.create_server(("127.0.0.1", 0)) as busy:
        good = {"--node": 1, "--data": tmp_path / "1", "--key": tmp_path / "key"}
        good["--listen"] = "127.0.0.1:0"
        for flag, value, status, words in [
            ("--key", tmp_path / "none", 2, "make one with"),
            ("--key", tmp_path / "empty", 2, "is empty"),
            ("--listen", "7700", 2, "HOST:PORT"),
            ("--peer", "127.0.0.1:99999", 2, "HOST:PORT"),
            ("--phones", f"127.0.0.1:{busy.getsockname()[1]}", 1, "already in use"),
            ("--data", tmp_path / "key", 2, "cannot be used"),
            ("--data", relays.data(0), 1, "another relay"),
        ]:
            code, said = run("relay", *sum((good | {flag: value}).items(), ()))
            assert (code, words in said) == (status, True), said


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_key_is_the_same_however_an_editor_saved_it(tmp_path, encoding):
    (tmp_path / "key").write_bytes("the key\r\n".encode(encoding))
    assert SwarmKey(b"the key").unseal(SwarmKey.read(tmp_path / "key").seal(b"hello")) == b"hello"


def test_they_run_without_the_libraries_of_a_flight(base):
    def alone(*arguments):
        command = [sys.executable, "-c", _ALONE, *arguments]
        result = subprocess.run(command, capture_output=True, text=True)
        return result.returncode, result.stdout + result.stderr

    assert len(json.loads(alone("messages", base, "--json")[1])["messages"]) == 3
    assert "  relay " in alone("--help")[1]
    status, said = alone("fly")
    assert (status, said.startswith("error: this command needs")) == (1, True)


def test_the_terminal_takes_the_name_that_the_page_shows_or_the_key_of_one_sos(tmp_path, run):
    senders = "abcdef000001", "abcdef100002", "123456000003", "123456000003"
    sent = [
        records.message(s, 1, str(n), f"call {n}", True, None, "") for n, s in enumerate(senders)
    ]
    Store(tmp_path, 0).add(sent)
    assert "give more of it" in run("messages", tmp_path, "--close", "abcdef")[1]
    said = run("messages", tmp_path, "--reply", "123456", "=soon", "--close", "abcdef1")[1]
    assert "call 1" in said.partition("Closed:")[2]
    run("messages", tmp_path, "--close", sent[2].key, "--csv", tmp_path / "out.csv")
    with (tmp_path / "out.csv").open(encoding="utf-8-sig", newline="") as file:
        rows = {row["id"]: (row["closed"], row["replies"]) for row in csv.DictReader(file)}
    assert rows == {
        "0": ("False", ""),
        "1": ("True", ""),
        "2": ("True", ""),
        "3": ("False", "'=soon"),
    }
