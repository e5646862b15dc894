"""`uav-deploy keys`: write the keys and addresses of a fleet's mesh."""

from pathlib import Path
from typing import Annotated

import typer

from uav_deploy_ros.mission.file import limits
from uav_deploy_ros.model.errors import InputError


def keys(
    uavs: Annotated[int, typer.Option(min=1, max=limits.UAVS, help="How many the fleet has.")],
    out: Annotated[Path, typer.Option(metavar="DIR", help="A new folder. Keep it secret.")],
) -> None:
    """Write each node's keys and addresses, for the relay and for MAVLink over the mesh."""
    from uav_deploy_ros.bringup.fleet_keys import fleet_files

    try:
        out.mkdir(0o700)
        for name, text in fleet_files(uavs).items():
            (path := out / name).parent.mkdir(0o700, exist_ok=True)
            path.touch(0o600)
            path.write_text(text)
    except FileExistsError:
        raise InputError(f"{out} exists, and its keys may be in use. Name a new folder.") from None
    except OSError as error:
        raise InputError(f"{out}: cannot be written ({error.strerror}). Name another.") from None
    print(f"Copy {out / 'base'} and each UAV's folder to /etc/uav-relay on that node.")
    print(f"To command the UAVs over the mesh, put {out / 'vehicles.yaml'} into the mission.")
