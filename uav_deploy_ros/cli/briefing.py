"""The start of a run, as `fly` and `ros2 launch` both check it."""

import contextlib
from pathlib import Path

from uav_deploy_ros.bringup.run import Run
from uav_deploy_ros.ground.tiles import Tiles
from uav_deploy_ros.model.errors import InputError
from uav_deploy_ros.model.geo.site import Site
from uav_deploy_ros.recording.reader import open_bag
from uav_deploy_ros.wire import topics


def tile_warnings(tiles: Path | None, site: Site) -> list[str]:
    """Lines to show. A file that holds no tiles at all is refused."""
    if tiles is None:
        return []
    with contextlib.closing(Tiles(tiles)) as background:
        return [f"warning: {warning}"] if (warning := background.warning(site)) else []


def planner_is_recorded(run: Run) -> bool:
    """Whether the recorder has heard the planner."""
    with contextlib.suppress(InputError):
        status = open_bag(run.bag).topics.get(topics.STATUS.name())
        return bool(status and status.count)
    return False
