"""`uav-deploy simulate`: a mission's slots alone, without flight."""

import json
from dataclasses import asdict
from itertools import islice
from pathlib import Path
from typing import Annotated

import typer

from uav_deploy_ros.model.errors import InputError, RunError
from uav_deploy_ros.model.words import counted


def simulate(
    mission: Annotated[Path | None, typer.Argument(help="Left out: the default mission.")] = None,
    planner: Annotated[str | None, typer.Option(help="Instead of the mission's planner.")] = None,
    seed: Annotated[int | None, typer.Option(min=0, help="Instead of the mission's seed.")] = None,
    max_slots: Annotated[int, typer.Option(min=1, help="Give up after this many slots.")] = 2000,
    as_json: Annotated[bool, typer.Option("--json", help="Print the result as JSON.")] = False,
) -> None:
    """Run a mission's slots with no autopilots or batteries, to try a planner in seconds."""
    from rich.console import Console
    from rich.progress import BarColumn, MofNCompleteColumn, Progress

    from uav_deploy_ros.kinds.grid import reach
    from uav_deploy_ros.kinds.grid.slots import slots_to_serve
    from uav_deploy_ros.kinds.loading import load_scenario
    from uav_deploy_ros.kinds.registry import kind_of
    from uav_deploy_ros.simulation.people.population import Population, total_clients
    from uav_deploy_ros.simulation.swarm.forecast import mission_slots

    scenario = load_scenario(mission, planner, seed)
    keys = scenario.mission
    if not kind_of(keys).on_grid:
        raise InputError(f"{mission}: plan: this mission flies a plan, and has no slots; use `fly`")
    rounds, total = mission_slots(scenario), total_clients(scenario)

    console = Console(stderr=True, quiet=as_json, markup=False, highlight=False)
    slots = []
    columns = ("{task.description}", BarColumn(), MofNCompleteColumn(), "clients served")
    with Progress(*columns, console=console, disable=not console.is_terminal) as progress:
        task = progress.add_task("slot 0", total=total)
        for slot in islice(rounds, max_slots):
            slots.append(slot)
            progress.update(task, advance=slot.served, description=f"slot {slot.number}")
            if slot.served and not console.is_terminal:
                console.print(f"slot {slot.number}: served {slot.served}, {slot.left} left")

    left = slots[-1].left if slots else total
    served = total - left
    if as_json:
        result = {
            "format_version": 1,
            "outcome": "incomplete" if left else "complete",
            "planner": keys.planner.name,
            "seed": keys.seed,
            "clients_total": total,
            "clients_served": served,
            "slots": len(slots),
            "slots_to_95_percent": slots_to_serve(slots, 0.95),
            "history": [asdict(slot) for slot in slots],
        }
        print(json.dumps(result))
    else:
        took = counted(len(slots), "slot")
        print(f"{keys.planner.name} served {served} of {total} clients in {took}")
    if left:
        advice = "raise --max-slots, or try another planner"
        if beyond := int(
            Population(scenario).counts()[reach.beyond(scenario, len(scenario.uavs))].sum()
        ):
            advice = f"{beyond} are beyond the relay chain's reach, so raise fleet.uavs"
        raise RunError(f"{left} clients are left after {len(slots)} slots; {advice}")
