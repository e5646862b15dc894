"""`uav-deploy relay`: run one node of the message relay."""

from pathlib import Path
from typing import Annotated

import typer

from uav_deploy_ros.model.errors import InputError
from uav_deploy_ros.relay.radios import ARP_TABLE

_AT = "HOST:PORT"


def relay(
    node: Annotated[int, typer.Option(min=0, max=9999, help="The UAV's number; 0 is the base.")],
    data: Annotated[Path, typer.Option(metavar="DIR", help="Where messages are kept.")],
    key: Annotated[Path, typer.Option(metavar="FILE", help="The same secret on every node.")],
    listen: Annotated[str, typer.Option(metavar=_AT, help="Where other nodes reach this one.")],
    phones: Annotated[
        str | None, typer.Option(metavar=_AT, help="Where phones get the page.")
    ] = None,
    peer: Annotated[
        list[str] | None, typer.Option(metavar=f"{_AT}...", help="Other nodes' --listen.")
    ] = None,
    more_peers: Annotated[list[str] | None, typer.Argument(hidden=True, metavar="")] = None,
    hostapd: Annotated[
        Path | None, typer.Option(metavar="SOCKET", help="To learn which phones have joined.")
    ] = None,
    mesh: Annotated[
        str | None, typer.Option(metavar="INTERFACE", help="To measure the neighbours' signal.")
    ] = None,
    arp: Annotated[Path, typer.Option(hidden=True)] = ARP_TABLE,
) -> None:
    """Take messages from phones, and pass them on towards the base."""
    from uav_deploy_ros.relay.service import RelaySettings, run_relay

    if more_peers and not peer:
        raise InputError(f"{more_peers[0]} follows no flag: put --peer before it")
    peers = (*(peer or ()), *(more_peers or ()))
    settings = RelaySettings(node, data, key, listen, phones, peers, hostapd, mesh, arp)
    run_relay(settings, lambda line: print(line, flush=True))
