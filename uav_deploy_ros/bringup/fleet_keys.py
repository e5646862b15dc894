"""The keys and addresses of a fleet's mesh: one folder for each node, to copy to its board."""

import base64
import secrets

from cryptography.hazmat.primitives.asymmetric.x25519 import X25519PrivateKey

from uav_deploy_ros.model.resources import shared_file

_TUNNEL_PORT, _FIRST_MAVLINK_PORT = 51820, 14600
_MESH, _ROUTED, _TUNNEL = "10.77.0", "10.78.0", "10.79.0"


def fleet_files(uavs: int) -> dict[str, str]:
    """By their paths in the fleet's folder. The base is node 0."""
    nodes = range(uavs + 1)
    keys = [X25519PrivateKey.generate() for _ in nodes]
    relay_key, routes_key = _text(secrets.token_bytes(32)), secrets.token_hex(32)
    peers = " ".join(f"{_address(_MESH, node)}:7700" for node in nodes)
    files = {"vehicles.yaml": _vehicles(uavs)}
    for node in nodes:
        folder = f"uav{node}" if node else "base"
        files[f"{folder}/key"] = relay_key + "\n"
        files[f"{folder}/uav-tunnel.conf"] = _tunnel(node, keys)
        files[f"{folder}/babeld-node.conf"] = (
            f"key id fleet type blake2s128 value {routes_key}\n"
            f"install pref-src {_address(_ROUTED, node)}\n"
        )
        files[f"{folder}/relay.env"] = shared_file("companion", "relay.env").read_text() + (
            f"NODE={node}\nPEERS={peers}\nMAVLINK_PORT={_FIRST_MAVLINK_PORT + node}\n"
            f"MESH_ADDRESS={_address(_MESH, node)}\nROUTED_ADDRESS={_address(_ROUTED, node)}\n"
            f"TUNNEL_ADDRESS={_address(_TUNNEL, node)}\n"
        )
    return files


def _tunnel(node: int, keys: list[X25519PrivateKey]) -> str:
    """Only the base knows where its peers are, so it begins the handshakes. WireGuard refuses one
    whose time runs backwards, and a companion has no clock.
    """
    text = (
        f"[Interface]\nPrivateKey = {_text(keys[node].private_bytes_raw())}\n"
        f"Address = {_address(_TUNNEL, node)}/24\nListenPort = {_TUNNEL_PORT}\nMTU = 1420\n"
    )
    for peer in [0] if node else range(1, len(keys)):
        text += (
            f"\n[Peer]\nPublicKey = {_text(keys[peer].public_key().public_bytes_raw())}\n"
            f"AllowedIPs = {_address(_TUNNEL, peer)}/32\n"
        )
        if peer:
            text += (
                f"Endpoint = {_address(_ROUTED, peer)}:{_TUNNEL_PORT}\nPersistentKeepalive = 2\n"
            )
    return text


def _vehicles(uavs: int) -> str:
    ports = range(_FIRST_MAVLINK_PORT + 1, _FIRST_MAVLINK_PORT + uavs + 1)
    lines = "".join(f'    - {{address: "udpin://{_address(_TUNNEL, 0)}:{p}"}}\n' for p in ports)
    return f"radio:\n  command: mesh\nfleet:\n  uavs: {uavs}\n  vehicles:\n{lines}"


def _address(network: str, node: int) -> str:
    return f"{network}.{100 + node}"


def _text(key: bytes) -> str:
    return base64.b64encode(key).decode()
