import csv
import json
import operator

import pytest

from uav_deploy_ros.bench import Bench, mean_and_interval
from uav_deploy_ros.bench.journal import FILE_NAME, Journal
from uav_deploy_ros.bench.suites.papers._hex import HexCase, Trial, measure
from uav_deploy_ros.cli.main import main
from uav_deploy_ros.model.errors import InputError


def bench_in(folder, fresh=False, jobs=1, **keys):
    return Bench(folder, Journal(folder, "suite", fresh), jobs=jobs, **keys)


def test_the_interval_is_students():
    assert mean_and_interval([1, 2, 3]) == pytest.approx((2, 4.303 / 3**0.5), rel=1e-3)
    assert mean_and_interval([4]) == (4, None)


def test_a_stopped_run_resumes_with_the_cases_that_it_lacks(tmp_path):
    calls = []

    def square(number):
        calls.append(number)
        return number**2

    bench_in(tmp_path).map(square, [(1,), (2,)])
    journal = tmp_path / FILE_NAME
    journal.write_text(journal.read_text()[:-3])
    for _ in range(2):
        assert bench_in(tmp_path).map(square, [(3,), (2,), (1,)]) == [9, 4, 1]
    assert calls == [1, 2, 3, 2]
    bench_in(tmp_path, fresh=True).map(square, [(1,)])
    assert calls == [1, 2, 3, 2, 1]


def test_a_folder_with_other_files_is_left_alone(tmp_path):
    (tmp_path / "cells.csv").write_text("mine")
    with pytest.raises(InputError, match="give another --out"):
        bench_in(tmp_path, fresh=True)
    assert [path.read_text() for path in tmp_path.iterdir()] == ["mine"]


def test_processes_and_a_dask_cluster_give_the_same_results(tmp_path):
    distributed = pytest.importorskip("distributed")
    trials = [Trial(HexCase(5, 3, 2, 30), name, {}) for name in ("random", "epsilon-greedy")]
    here = measure(bench_in(tmp_path / "here"), trials, range(3))
    assert measure(bench_in(tmp_path / "joblib", jobs=2), trials, range(3)) == here
    with distributed.LocalCluster(
        n_workers=1,
        host="127.0.0.1",
        protocol="tcp",
        processes=False,
        dashboard_address="127.0.0.1:0",
    ) as cluster:
        bench = bench_in(tmp_path / "dask", dask_address=cluster.scheduler_address)
        assert measure(bench, trials, range(3)) == here
        assert bench.map(operator.add, [(1, 2)]) == [3]


@pytest.mark.parametrize(
    "suite",
    [
        "sakamoto",
        "sakamoto-sweeps",
        "osumi",
        "osumi-ilp",
        "belief",
        "planner-speed",
        "planner-flights",
    ],
)
def test_a_suite_writes_the_tables_that_it_prints(suite, tmp_path, capsys):
    with pytest.raises(SystemExit, match="0"):
        main(["bench", suite, "--quick", "--seeds=1", "--jobs=1", "--json", f"--out={tmp_path}"])
    tables = json.loads(capsys.readouterr().out)["tables"]
    assert tables
    for table in tables:
        with (tmp_path / f"{table['name']}.csv").open(encoding="utf-8") as file:
            assert len(list(csv.DictReader(file))) == len(table["rows"]) > 0
