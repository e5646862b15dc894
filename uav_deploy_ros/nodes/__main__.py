"""`python -m uav_deploy_ros.nodes KIND --run DIR` runs the node in the module called KIND."""

import argparse
import gc
import os
import sys
import traceback
from collections.abc import Callable
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING, NoReturn

from uav_deploy_ros.model.errors import InputError, RunError

if TYPE_CHECKING:
    from uav_deploy_ros.bringup.run import Run
    from uav_deploy_ros.nodes.host import Host

Create = Callable[[], tuple["Host", Callable[[], None]]]


def of_a_run(
    words: list[str] | None = None, loaded: "Run | None" = None
) -> tuple["Host", Callable[[], None]]:
    from uav_deploy_ros.bringup.run import Run
    from uav_deploy_ros.nodes.host import Host

    parser = argparse.ArgumentParser()
    parser.add_argument("kind")
    parser.add_argument("--run", type=Path, required=True, help="the run's folder")
    parser.add_argument("--uavs", type=int, nargs="+", help="for a bridge, its UAVs")
    parser.add_argument("--parent", type=int, help="end when this process does")
    arguments, ros_args = parser.parse_known_args(words)
    host = Host(loaded or Run.load(arguments.run), arguments.kind, arguments.parent, ros_args)
    start = import_module(f"uav_deploy_ros.nodes.{arguments.kind}").start
    return host, lambda: start(host, *([arguments.uavs] if arguments.uavs else []))


def _live(create: Create) -> int:
    # What a node loads lives as long as it does. Searching that for garbage slows its start by a
    # tenth, and would hold it up in flight.
    gc.disable()
    try:
        host, start = create()
        try:
            with host.on_exit:
                start()
                gc.freeze()
                gc.set_threshold(10_000)
                gc.enable()
                host.spin()
        finally:
            host.close()
    except (InputError, RunError) as error:
        print(f"error: {error}", file=sys.stderr)
        return 2 if isinstance(error, InputError) else 1
    except KeyboardInterrupt:
        return 130
    except Exception:
        traceback.print_exc()
        return 1
    return host.exit_status


def main(create: Create = of_a_run) -> NoReturn:
    status = _live(create)
    sys.stdout.flush()
    sys.stderr.flush()
    # Native threads of DDS and MAVSDK can hang or crash in the interpreter's own teardown.
    os._exit(status)


if __name__ == "__main__":
    main()
