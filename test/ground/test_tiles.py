import sqlite3
from contextlib import closing

import pytest
from ground.scene import mbtiles, png

from uav_deploy_ros.ground.tiles import Tiles
from uav_deploy_ros.kinds.loading import load_scenario

SITE = load_scenario(None).site
X, FROM_NORTH, FROM_SOUTH = 34323, 22944, 42591


def changed(path, statement):
    with closing(sqlite3.connect(path)) as database, database:
        database.execute(statement)
    return path


@pytest.mark.parametrize("row", [FROM_NORTH, FROM_SOUTH])
def test_a_file_that_says_xyz_is_read_whichever_way_its_rows_count(tmp_path, row):
    path = mbtiles(tmp_path / "m", [(16, X, row, png("green"))])
    with closing(Tiles(changed(path, "INSERT INTO metadata VALUES ('scheme', 'xyz')"))) as tiles:
        assert tiles.tile(16, X, FROM_NORTH)[0] == png("green")
        assert (tiles.tile(16, X, FROM_SOUTH), tiles.warning(SITE)) == (None, None)


def test_a_map_of_another_place_is_warned_of_though_it_has_the_world(tmp_path):
    squares = [(0, 0, 0, png("blue")), (16, X + 400, FROM_SOUTH, png("green"))]
    with closing(Tiles(mbtiles(tmp_path / "m", squares))) as tiles:
        assert "has no tile at the site" in tiles.warning(SITE)


def test_a_write_ahead_file_is_read_where_nothing_can_be_made_beside_it(tmp_path):
    path = mbtiles(tmp_path / "m", [(16, X, FROM_SOUTH, png("green"))])
    changed(path, "PRAGMA journal_mode=WAL")
    (tmp_path / "m-wal").mkdir()  # This stops root too, which a folder's rights do not.
    with closing(Tiles(path)) as tiles:
        assert tiles.tile(16, X, FROM_NORTH)[0] == png("green")
