"""`uav-deploy fly`."""

import contextlib
import sys
from inspect import Parameter, Signature
from typing import Annotated, Any

import typer

from uav_deploy_ros.bringup.options import OPTIONS, Option, read_options
from uav_deploy_ros.bringup.supervisor import Supervisor
from uav_deploy_ros.cli.briefing import brief, planner_is_recorded


def fly(**given: str | bool | None) -> None:
    """Fly a mission, and leave its bag, summary and report."""
    texts = {
        name: str(not OPTIONS[name].default if value is True else value)
        for name, value in given.items()
        if value
    }
    request, chosen = read_options(texts, lambda option, text: f"{option.flag} {text}")
    with contextlib.ExitStack() as held:
        run, lines = brief(request, chosen, held)
        for line in lines:
            _show(line)
        exits = Supervisor(run, _show, lambda: planner_is_recorded(run)).fly()
    from uav_deploy_ros.cli.debrief import debrief  # Its libraries would weigh on the flight.

    status = debrief(run) if exits.worth_a_report else 1
    if exits.failure is not None:
        status, cause = exits.failure
        print(f"error: {cause}", file=sys.stderr)
    raise typer.Exit(status)


def _parameter(option: Option) -> Parameter:
    kind: Any = bool if option.is_switch else str | None
    if option.flag.startswith("--"):
        said = typer.Option(
            option.flag, metavar=option.form.placeholder or None, help=option.meaning
        )
    else:
        said = typer.Argument(help=option.meaning)
    default = False if option.is_switch else None
    return Parameter(
        option.name, Parameter.KEYWORD_ONLY, default=default, annotation=Annotated[kind, said]
    )


def _show(line: str) -> None:
    with contextlib.suppress(OSError):  # A closed terminal must not end the flight.
        print(line, flush=True)


# typer takes a command's flags from its signature.
vars(fly)["__signature__"] = Signature([_parameter(option) for option in OPTIONS.values()])
