"""The entry point. A subcommand's module is imported only when it is needed."""

import io
import os
import sys
from contextlib import suppress
from importlib import import_module

import typer

from uav_deploy_ros.model.errors import InputError, RunError

COMMANDS = (
    "fly",
    "check",
    "simulate",
    "init",
    "export",
    "status",
    "command",
    "report",
    "handover",
    "replay",
    "compare",
    "replan",
    "fit-power",
    "place",
    "hover",
    "keys",
    "relay",
    "messages",
    "inbox",
    "bench",
    "doctor",
)
"""Each is the function of the same name in the module of the same name."""


def build_app(arguments: list[str]) -> typer.Typer:
    """The application, with only the subcommand that `arguments` name, if they name one."""
    app = typer.Typer(
        add_completion=False,
        no_args_is_help=True,
        pretty_exceptions_enable=False,
        rich_markup_mode=None,
    )

    @app.callback()
    def root() -> None:
        """Plan, fly and analyse relay swarms on ROS 2 and PX4."""

    for name in [name for name in arguments[:1] if name in COMMANDS] or COMMANDS:
        word = name.replace("-", "_")
        # A companion computer has the relay's libraries alone, and lists what those can run.
        with suppress(*() if name in arguments[:1] else [ModuleNotFoundError]):
            app.command(name)(getattr(import_module(f"uav_deploy_ros.cli.{word}"), word))
    return app


def main(arguments: list[str] | None = None) -> None:
    """Run a subcommand. Exit 0 when done, 1 when the job fell short, 2 on bad input."""
    # scipy's thread pool makes our small problems many times slower on a busy machine.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    os.environ["MPLBACKEND"] = "agg"  # We only write files, and a notebook's backend may be absent.
    if isinstance(sys.stdout, io.TextIOWrapper) and sys.stdout.errors == "strict":
        sys.stdout.reconfigure(errors="backslashreplace")  # A terminal may lack a name's letters.
    arguments = sys.argv[1:] if arguments is None else arguments
    try:
        build_app(arguments)(arguments, prog_name="uav-deploy")
    except ModuleNotFoundError as error:
        advice = "pip install -r requirements.txt, or requirements-relay.txt for the relay alone"
        print(f"error: this command needs {error.name}: {advice}", file=sys.stderr)
        sys.exit(1)
    except (InputError, RunError) as error:
        print(f"error: {error}", file=sys.stderr)
        sys.exit(2 if isinstance(error, InputError) else 1)
