"""`uav-deploy replan`: a flight's decisions again, or another planner on its mission."""

import json
import sys
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from uav_deploy_ros.model.errors import RunError

if TYPE_CHECKING:
    from uav_deploy_ros.analysis.score.flight import Flight

FORMAT_VERSION = 1


def replan(
    bag: Annotated[Path, typer.Argument(help="A bag's folder, one of its files, or a run.")],
    planner: Annotated[str | None, typer.Option(help="Simulate with this planner.")] = None,
    seed: Annotated[int | None, typer.Option(min=0, help="Simulate with this seed.")] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print the result as JSON.")] = False,
) -> None:
    """Confirm a flight's decisions from its bag, or simulate its mission with another planner."""
    from uav_deploy_ros.analysis.score.flight import load_flight

    flight = load_flight(bag)
    for note in flight.notes:
        print(f"note: {note}", file=sys.stderr)
    if planner is None and seed is None:
        _confirm(flight, as_json)
    else:
        _simulate(flight, planner, seed, as_json)


def _confirm(flight: "Flight", as_json: bool) -> None:
    from uav_deploy_ros.analysis.replanning import confirm, grid_scenario

    result, mission = confirm(flight), grid_scenario(flight).mission
    name, seed = mission.planner.name, mission.seed
    if as_json:
        head = {"format_version": FORMAT_VERSION, "kind": "confirmation"}
        print(json.dumps({**head, "planner": name, "seed": seed, **asdict(result)}))
    else:
        print(f"{name} with seed {seed} made {result.same} of {result.decisions} decisions again")
        for one in result.differences:
            print(
                f"after slot {one.slot}: recorded {list(one.recorded)}, now {list(one.replanned)}"
            )
    if result.differences:
        raise RunError(
            f"the decisions first differ after slot {result.differences[0].slot}. Another release "
            "can cause that, and so can a planner that stops at a time limit"
        )
    if result.unchecked:
        raise RunError(f"{result.unchecked} decisions cannot be checked: earlier ones are missing")


def _simulate(flight: "Flight", planner: str | None, seed: int | None, as_json: bool) -> None:
    from uav_deploy_ros.analysis.replanning import grid_scenario, simulate
    from uav_deploy_ros.analysis.score.progress import progress_of

    mission = grid_scenario(flight).mission
    runs = [simulate(flight, planner, seed)]
    if runs[0].planner != mission.planner.name:
        # A flight has faults and delays, so only a simulation is a fair match for a simulation.
        runs.append(simulate(flight, None, seed))
    progress = progress_of(flight)
    flown = {
        "planner": mission.planner.name,
        "seed": mission.seed,
        "clients_total": progress.total,
        "clients_served": progress.served,
        "slots": progress.slots,
        "slots_to_95": progress.slots_to(0.95),
    }
    note = "This is a simulation, not a flight: UAVs move in no time, with no faults or batteries."
    if mission.clients.source != "simulated":
        note += " Its clients are drawn from the mission's keys, and are not those that were heard."
    if as_json:
        head = {"format_version": FORMAT_VERSION, "kind": "simulation", "note": note}
        print(json.dumps({**head, "simulated": [asdict(run) for run in runs], "recorded": flown}))
    else:
        print(note)
        for kind, row in (*(("simulated", asdict(run)) for run in runs), ("recorded", flown)):
            name, its_seed, total, served, slots, to_95 = (
                "?" if v is None else v for v in row.values()
            )
            print(
                f"{kind:<10} {name}, seed {its_seed}: served {served} of {total} in {slots} slots"
                + ("" if to_95 == "?" else f", 95% in {to_95}")
            )
    if left := runs[0].clients_total - runs[0].clients_served:
        raise RunError(f"{runs[0].planner} left {left} clients after {runs[0].slots} slots")
