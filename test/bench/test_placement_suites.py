import json

import pytest
from support.plans import run


@pytest.mark.parametrize(
    ("suite", "table", "better"),
    [
        ("place", "users", lambda row: row["lower_bound"] <= row["default"] <= row["iga"]),
        ("redeploy", "seeds", lambda row: row["before"] < row["iga"] <= row["default"]),
        ("hover", "circle", lambda row: row["default"] <= row["sadevps"]),
    ],
)
def test_a_quick_run_compares_the_methods_and_plots_them(capfd, tmp_path, suite, table, better):
    options = ("--quick", "--seeds", 1, "--jobs", 1, "--json", "--out", tmp_path)
    assert run("bench", suite, *options) == 0
    tables = {each["name"]: each["rows"] for each in json.loads(capfd.readouterr().out)["tables"]}
    assert tables[table] and all(map(better, tables[table]))
    assert (tmp_path / f"{suite}.png").stat().st_size > 5000
