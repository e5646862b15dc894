"""`uav-deploy inbox`: the ground page's inbox, with no flight."""

import contextlib
import threading
from pathlib import Path
from typing import Annotated

import typer

from uav_deploy_ros.bringup.options import Options
from uav_deploy_ros.bringup.run import Run
from uav_deploy_ros.cli.page import TilesFile, UiHost, port_option, serve_page
from uav_deploy_ros.ground.inbox.stored import StoredInbox
from uav_deploy_ros.ground.tiles import Tiles
from uav_deploy_ros.model.errors import InputError
from uav_deploy_ros.relay.storage.rows import STORE_FILE
from uav_deploy_ros.relay.store import Store, store_folder

INBOX_PORT = 8070
"""Not a flight's, so that the inbox can stay open while the next one starts."""


def inbox(
    folder: Annotated[
        Path, typer.Argument(metavar="DIR", help="A run, or the --data of the base's relay.")
    ],
    ui_port: Annotated[int | None, port_option(INBOX_PORT)] = None,
    ui_host: UiHost = "127.0.0.1",
    tiles: TilesFile = None,
) -> None:
    """Read and answer messages in the browser, until Ctrl-C. It needs no ROS and no flight."""
    data, scenario = store_folder(folder), None
    if (folder / "mission.yaml").exists() and not (folder / STORE_FILE).exists():
        run = Run(folder, Options(), (), 0)
        if run.relay_data is None:
            raise InputError(f"{folder} has no messages: its mission's clients were not phones")
        data, scenario = run.relay_data, run.scenario
    Store(data).close()  # So that a folder with no store is a plain error.
    stored, ending = StoredInbox(data, scenario), threading.Event()
    cancelling = threading.Thread(target=stored.keep_cancelling, args=(ending,), daemon=True)
    cancelling.start()
    try:
        serve_page("Inbox", stored, ui_host, ui_port, INBOX_PORT, Tiles(tiles) if tiles else None)
    finally:
        ending.set()
        with contextlib.suppress(KeyboardInterrupt):
            cancelling.join()
