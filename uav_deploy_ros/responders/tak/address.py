"""The address of a TAK server, as the user gives it."""

import os
from pathlib import Path
from urllib.parse import urlsplit

from uav_deploy_ros.model.errors import InputError

_USUAL_PORTS = {"tcp": 8087, "tls": 8089, "udp": 6969}


def tak_address(text: str) -> str:
    """The address, checked, and with its port."""
    try:
        url = urlsplit(text)
        port = _USUAL_PORTS[url.scheme] if url.port is None else url.port
        usable = url.scheme in _USUAL_PORTS and url.hostname and port and not url.username
    except (ValueError, KeyError):
        usable = False
    if not usable:
        raise InputError(
            f"{text!r} is no TAK address: give tcp://HOST:8087, tls://HOST:8089 or udp://HOST:6969"
        )
    if url.scheme == "tls" and not Path(os.environ.get("PYTAK_TLS_CLIENT_CERT", "")).is_file():
        raise InputError(f"{text} needs a certificate: set PYTAK_TLS_CLIENT_CERT to its file")
    return f"{url.scheme}://{url.hostname}:{port}"
