"""The report as one HTML page, with no script and nothing to fetch."""

from collections.abc import Iterable, Mapping, Sequence
from html import escape
from pathlib import Path

from uav_deploy_ros.analysis.report import charts
from uav_deploy_ros.analysis.report.figures import HEADLINE, SETTING, TABLES
from uav_deploy_ros.analysis.score.energy import HOVER_BELOW_MPS
from uav_deploy_ros.analysis.score.flight import Flight
from uav_deploy_ros.analysis.score.summary import Summary
from uav_deploy_ros.analysis.score.unaccounted import not_home
from uav_deploy_ros.model.words import OUTCOME_WORDS

_METHOD = (
    "Separation, links and energy are scored from each UAV's odometry, and not taken from the "
    "monitor. Tracks are straight between fixes, and are not bridged across gaps in telemetry. "
    "Only airborne UAVs relay or count for separation. A UAV that falls silent in the air counts "
    "as unlinked until it is heard again; meanwhile it relays for nobody, and its separation and "
    "energy are unknown. One that is never heard again counts so for the mission's link-loss "
    "time, and after that only as lost. One released to its pilot or a failsafe counts like any "
    "other. The lowest height leaves out the climb at takeoff and the descent to land. A dash "
    "stands for a figure that the bag cannot give."
)


def report_page(name: str, flight: Flight, summary: Summary) -> str:
    setting = " · ".join(f"{figure.label}: {figure.text(summary)}" for figure in SETTING)
    range_m = f"{flight.scenario.world.clear_range_m:.0f} m" if flight.scenario else "unknown"
    breaches = summary["separation_breaches"]
    passes = (
        f"Passes under the limit of {flight.fleet.min_separation_m:g} m: "
        f"{'not known' if breaches is None else breaches}. Other pairs are listed at their closest."
    )
    energy = f"By the mission's power model. Hover is anything under {HOVER_BELOW_MPS} m/s."
    unreached = ", ".join(map(str, summary["unreached_cells"]))
    return _document(
        f"Flight report: {name}",
        _aside(setting),
        _notes([*not_home(summary), *summary["notes"]]),
        _headline(summary),
        _pair(
            _section(
                "Map and tracks",
                charts.map_chart(flight, summary),
                _aside(f"Cells out of reach: {unreached}.") if unreached else "",
            ),
            "<div>"
            + _section("Clients served", charts.served_chart({name: summary}))
            + _section("Planning times", charts.planning_chart(flight, summary))
            + "</div>",
        ),
        _pair(
            _section("Height over the ground", charts.height_chart(flight, summary)),
            _section("Faults, commands and other events", _table(summary, "events")),
        ),
        _pair(
            _section(
                "Links to the base",
                _aside(f"Link range: {range_m}. Outages: {len(summary['outages'])}."),
                charts.link_chart(flight, summary),
                _table(summary, "outages") if summary["outages"] else "",
            ),
            _section("Closest passes", _aside(passes), _table(summary, "closest_passes")),
        ),
        _pair(
            _section("Energy", charts.energy_chart(summary), _aside(energy)),
            _section("Reported battery", charts.battery_chart(flight, summary)),
        ),
        _section("UAVs", _table(_with_ends(summary), "per_uav")),
        _pair(
            _section("Slots", _table(summary, "per_slot")),
            _section("How this was scored", _aside(_METHOD)),
        ),
    )


def comparison_page(summaries: Mapping[str, Summary], notes: Sequence[str]) -> str:
    rows = [("", [f.label, *map(f.text, summaries.values())]) for f in (*SETTING, *HEADLINE)]
    return _document(
        "Flights compared",
        _notes(notes),
        _grid(["", *summaries], rows),
        _section("Clients served", charts.served_chart(summaries)),
    )


def _document(title: str, *parts: str) -> str:
    style = Path(__file__).with_name("report.css").read_text(encoding="utf-8")
    return (
        '<!doctype html>\n<html lang="en"><head><meta charset="utf-8">\n'
        '<meta name="viewport" content="width=device-width, initial-scale=1">\n'
        '<link rel="icon" href="data:,">\n'
        f"<title>{escape(title)}</title>\n<style>{style}</style></head>\n"
        f"<body><h1>{escape(title)}</h1>\n" + "\n".join(parts) + "\n</body></html>\n"
    )


def _with_ends(summary: Summary) -> Summary:
    """A UAV that is down in the field is not merely `landed`."""
    away_m = {row["uav"]: row["from_pad_m"] for row in summary["down_elsewhere"]}
    ends = {uav: {"end": f"landed {each_m:,.0f} m from its pad"} for uav, each_m in away_m.items()}
    return {"per_uav": [row | ends.get(row["uav"], {}) for row in summary["per_uav"]]}


def _headline(summary: Summary) -> str:
    alerts = {
        "outcome": summary["outcome"] != "complete",
        "link_uptime": summary["outages"],
        "min_separation_m": summary["separation_breaches"],
        "uavs_landed": summary["down_elsewhere"],
        "uavs_lost": summary["uavs_lost"],
    }
    worded = summary | {"outcome": OUTCOME_WORDS.get(summary["outcome"], summary["outcome"])}
    cards = (
        f'<div><dt>{figure.label}</dt><dd class="{"alert" if alerts.get(figure.key) else ""}">'
        f"{escape(figure.text(worded))}</dd></div>"
        for figure in HEADLINE
    )
    return f"<dl>{''.join(cards)}</dl>"


def _notes(notes: Sequence[str]) -> str:
    items = "".join(f"<li>{escape(note)}</li>" for note in notes)
    return f'<ul class="notes">{items}</ul>' if notes else ""


def _aside(text: str) -> str:
    return f'<p class="soft">{escape(text)}</p>'


def _section(title: str, *parts: str) -> str:
    return f"<section><h2>{title}</h2>{''.join(parts) or _aside('None in this bag.')}</section>"


def _pair(left: str, right: str) -> str:
    return f'<div class="pair">{left}{right}</div>'


def _table(summary: Summary, key: str) -> str:
    figures = [figure for figure in TABLES[key] if figure.pattern]
    rows = [
        ("" if row.get("level", "info") == "info" else "alert", [f.text(row) for f in figures])
        for row in summary[key]
    ]
    grid = _grid([figure.label for figure in figures], rows)
    return f'<div class="scroll">{grid}</div>' if rows else ""


def _grid(heads: Iterable[str], rows: Iterable[tuple[str, Sequence[str]]]) -> str:
    head = "".join(f"<th>{escape(text)}</th>" for text in heads)
    body = "\n".join(
        f'<tr class="{style}">{"".join(f"<td>{escape(text)}</td>" for text in cells)}</tr>'
        for style, cells in rows
    )
    return f"<table><thead><tr>{head}</tr></thead><tbody>{body}</tbody></table>"
