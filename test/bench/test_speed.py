import json

import pytest

from uav_deploy_ros.cli.main import main


def bench(release, out):
    main(["bench", "speed", "--quick", "--json", f"--release={release}", f"--out={out}"])


def test_a_release_that_is_not_found_is_named(tmp_path, capsys):
    with pytest.raises(SystemExit, match="2"):
        bench("no-such-commit", tmp_path)
    assert "--release no-such-commit: this is neither a folder" in capsys.readouterr().err


@pytest.mark.flight
def test_the_named_folders_own_code_flies_beside_the_checkout(tmp_path, capsys):
    pytest.importorskip("rclpy")
    package = tmp_path / "old" / "uav_deploy_ros"
    package.mkdir(parents=True)
    summary = {"uavs": 2, "outcome": "quiet", "duration_s": 1000.0, "events": []}
    summary |= {"min_separation_m": 20.0, "link_uptime": 1.0, "uavs_landed": 2}
    (package / "__main__.py").write_text(
        f"import os; os.mkdir('run')\nopen('run/summary.json', 'w').write({json.dumps(summary)!r})"
    )
    (package / "__init__.py").touch()
    with pytest.raises(SystemExit, match="0"):
        bench(package.parent, tmp_path / "out")
    (new, old), (ratio,) = (t["rows"] for t in json.loads(capsys.readouterr().out)["tables"])
    assert (old["complete"], old["duration_s"], new["complete"]) == (0, 1000, 1)
    assert ratio["duration_s"] == pytest.approx(new["duration_s"] / 1000)
    assert ratio["pss_mb"] == pytest.approx(new["pss_mb"] / old["pss_mb"])
