"""Serving the ground page from a command that has no flight."""

import asyncio
import contextlib
import secrets
import signal
import socket
from pathlib import Path
from typing import Annotated, Any

import typer

from uav_deploy_ros.bringup.options import OPTIONS
from uav_deploy_ros.ground.guard import Guard, is_loopback
from uav_deploy_ros.ground.server import GroundServer, Source, listen
from uav_deploy_ros.ground.tiles import Tiles
from uav_deploy_ros.model.errors import RunError

UiHost = Annotated[str, typer.Option(help=OPTIONS["ui_host"].meaning)]
TilesFile = Annotated[Path | None, typer.Option(help=OPTIONS["tiles"].meaning)]


def port_option(usual_port: int) -> Any:
    return typer.Option(min=0, max=65535, help=f"Left out: {usual_port}, or any free port.")


def serve_page(
    title: str, source: Source, host: str, port: int | None, usual_port: int, tiles: Tiles | None
) -> None:
    """Until Ctrl-C."""
    guard = Guard(host, None if is_loopback(host) else secrets.token_urlsafe(16))
    # A shell starts a background job with SIGINT ignored, and it is the only way to end this.
    signal.signal(signal.SIGINT, signal.default_int_handler)
    with _listen(host, port, usual_port) as listener, contextlib.suppress(KeyboardInterrupt):
        print(f"{title}: {guard.address(listener.getsockname()[1])}", flush=True)
        asyncio.run(GroundServer(source, guard, tiles).run(listener))


def _listen(host: str, port: int | None, usual_port: int) -> socket.socket:
    if port is None:
        with contextlib.suppress(RunError):
            return listen(host, usual_port)
    return listen(host, port or 0)
