"""The people of an incident, place by place, under the names that the crew gave."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from uav_deploy_ros.mission.incident import AddedPlace
from uav_deploy_ros.mission.scenario import Scenario


@dataclass(frozen=True)
class Peopled:
    name: str
    people: int
    served: int
    east_m: float
    north_m: float
    cell: int
    """-1 if it is in none, and so was left out."""
    origin: str
    """`listed` in the mission, `added` in flight, or `found` where nobody was listed."""


def peopled(
    scenario: Scenario,
    added: Sequence[AddedPlace],
    served: Mapping[int, int],
    waiting: Mapping[int, int],
) -> list[Peopled]:
    """The served are counted by cell. Places that share a cell are filled in their order.

    `waiting` are those last heard and not served, which count only where nobody is listed.
    """
    keys, site = scenario.mission.clients, scenario.site
    degrees = [place.latitude for place in keys.places], [place.longitude for place in keys.places]
    named_m = site.frame.project(*degrees).tolist() if keys.places else []
    rows = [
        (place.name, place.people, at_m, -1 if place.cell is None else place.cell, "listed")
        for place, at_m in zip(keys.places, named_m, strict=True)
    ]
    centres_m = site.centres_m.tolist()
    listed = {} if rows else keys.cells or {}
    rows += [("", count, centres_m[cell], cell, "listed") for cell, count in listed.items()]
    rows += [(p.name, p.people, p.position_m[:2], p.cell, "added") for p in added]
    left, sharing, places = Counter(served), Counter(row[3] for row in rows), []
    found = Counter(served) + Counter(waiting)
    rows += [
        ("", n, centres_m[c], c, "found") for c, n in sorted(found.items()) if c not in sharing
    ]
    for name, people, (east_m, north_m), cell, origin in rows:
        sharing[cell] -= 1
        share = min(people, left[cell]) if sharing[cell] > 0 else left[cell]
        left[cell] -= share
        name = name or (f"Cell {cell}" if cell >= 0 else "Unnamed")
        places.append(Peopled(name, people, share, east_m, north_m, cell, origin))
    return places
