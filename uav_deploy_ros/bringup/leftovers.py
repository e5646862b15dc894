"""What earlier work leaves behind: ROS settings in a shell, and the page of the last flight."""

import contextlib
import os
from collections.abc import Mapping

import psutil

MIDDLEWARE_SETTINGS = (
    "RMW_IMPLEMENTATION",
    "ROS_DISCOVERY_SERVER",
    "ROS2_EASY_MODE",
    "ROS_SUPER_CLIENT",
    "ROS_LOCALHOST_ONLY",
    "ROS_SECURITY_ENABLE",
    "ROS_SECURITY_STRATEGY",
    "ROS_SECURITY_KEYSTORE",
    "FASTRTPS_DEFAULT_PROFILES_FILE",
    "FASTDDS_DEFAULT_PROFILES_FILE",
    "FASTDDS_BUILTIN_TRANSPORTS",
    "CYCLONEDDS_URI",
    "ZENOH_SESSION_CONFIG_URI",
)


def suspects(environment: Mapping[str, str] = os.environ) -> str:
    """Those that are set, and what to do about them. Empty if none is."""
    given = [name for name in MIDDLEWARE_SETTINGS if environment.get(name, "") not in ("", "0")]
    listed = " and ".join(f"{name}={environment[name]}" for name in given)
    return listed and f"this shell has {listed}: run `unset {' '.join(given)}` and try again"


def end_last_page(port: int) -> None:
    """That of a flight which is over gives up its port to a new one."""
    for process in psutil.process_iter(["cmdline"]):
        if (process.info["cmdline"] or [])[-2:] == ["uav_deploy_ros.ground.afterwards", str(port)]:
            with contextlib.suppress(psutil.Error):
                process.terminate()
                process.wait(2.0)


def adopt(environment: Mapping[str, str]) -> None:
    """Take another process's settings in place of our own, so that we hear what it hears."""
    for name in MIDDLEWARE_SETTINGS:
        if name in environment:
            os.environ[name] = environment[name]
        else:
            os.environ.pop(name, None)
