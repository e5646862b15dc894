"""Several flights side by side."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from uav_deploy_ros.analysis.report.figures import HEADLINE, SETTING
from uav_deploy_ros.analysis.report.files import csv_text, flight_name, json_text
from uav_deploy_ros.analysis.report.page import comparison_page
from uav_deploy_ros.analysis.score.flight import Flight, load_flight
from uav_deploy_ros.analysis.score.summary import FORMAT_VERSION, Summary, summarise

_SHOWN_KEYS = {"seed", "planner.name"}


@dataclass(frozen=True)
class Comparison:
    bags: tuple[Path, ...]
    summaries: dict[str, Summary]
    """By the name that each flight goes by."""
    notes: tuple[str, ...]

    def files(self) -> dict[str, str]:
        rows = [{"name": name, **summary} for name, summary in self.summaries.items()]
        whole = {"format_version": FORMAT_VERSION, "flights": rows, "notes": self.notes}
        return {
            "comparison.json": json_text(whole),
            "comparison.csv": csv_text(["name", *(f.key for f in (*SETTING, *HEADLINE))], rows),
            "comparison.html": comparison_page(self.summaries, self.notes),
        }


def compare_bags(paths: Sequence[Path]) -> Comparison:
    bags, summaries, missions = [], [], []
    for path in paths:
        flight = load_flight(path)
        bags.append(flight.path)
        summaries.append(summarise(flight))
        missions += [_mission_keys(flight)] if flight.scenario else []
    names = [flight_name(bag) for bag in bags]
    names = [f"{name} ({n})" if names.count(name) > 1 else name for n, name in enumerate(names, 1)]
    named = dict(zip(names, summaries, strict=True))
    notes = [f"{name}: {note}" for name, summary in named.items() for note in summary["notes"]]
    differing = {key for keys in missions for key in keys if keys[key] != missions[0][key]}
    if differing := differing - _SHOWN_KEYS:
        notes.insert(0, f"the missions also differ in {', '.join(sorted(differing))}")
    return Comparison(tuple(bags), named, tuple(notes))


def _mission_keys(flight: Flight) -> dict[str, Any]:
    assert flight.scenario
    keys = {}
    for section, content in flight.scenario.mission.model_dump().items():
        if isinstance(content, dict) and section != "plan":
            keys.update({f"{section}.{key}": value for key, value in content.items()})
        else:
            keys[section] = content
    return keys
