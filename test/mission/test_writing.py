import resource
from contextlib import contextmanager

import pytest

from uav_deploy_ros.cli.main import main
from uav_deploy_ros.mission.file.writing import write_whole


@contextmanager
def room_for(size_bytes):
    """The kernel then cuts a write short and refuses the rest, as on a full disk."""
    before = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (size_bytes, before[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, before)


def test_a_full_disk_leaves_no_mission_and_keeps_the_old_one(tmp_path, capsys):
    (tmp_path / "old.yaml").write_text("mine")
    for name in ("new.yaml", "old.yaml"):
        with pytest.raises(SystemExit, match="2"), room_for(100):
            main(["init", "--force", "--out", str(tmp_path / name)])
        assert f"{name}: cannot be written" in capsys.readouterr().err
    assert [path.read_text() for path in tmp_path.iterdir()] == ["mine"]


def test_of_several_files_all_are_written_or_none(tmp_path):
    with pytest.raises(OSError, match="large"), room_for(100):
        write_whole({tmp_path / "small": b"1", tmp_path / "large": bytes(200)})
    assert not list(tmp_path.iterdir())


def test_a_replaced_file_keeps_its_link_and_its_rights(tmp_path):
    real, link = tmp_path / "real", tmp_path / "link"
    real.touch(0o600)
    link.symlink_to(real)
    with pytest.raises(FileExistsError):
        write_whole({link: b"new"})
    write_whole({link: b"new"}, replace=True)
    assert (link.is_symlink(), real.read_text(), real.stat().st_mode & 0o777) == (
        True,
        "new",
        0o600,
    )
