"""The hand-over as one page that needs no other file, with what is most pressing first."""

import time
from collections.abc import Iterable, Iterator, Sequence
from html import escape
from importlib import resources

import shapely

from uav_deploy_ros.analysis.handover.picture import Mark, map_svg
from uav_deploy_ros.analysis.handover.shift import Shift
from uav_deploy_ros.analysis.report.figures import SETTING
from uav_deploy_ros.mission.places import Peopled
from uav_deploy_ros.model.words import counted, from_base
from uav_deploy_ros.relay.conversation import Conversation

_POLICY = "default-src 'none'; style-src 'unsafe-inline'"


class _Html(str):
    """Markup of our own. All other text is escaped."""


def handover_page(shift: Shift) -> str:
    places, frame = shift.places, shift.scenario.site.frame
    calls = [t for t in shift.talks or () if any(m.is_open_sos for m in t.messages)]
    calls.sort(key=lambda talk: talk.since_first_call()[0].sent_s)
    drill = (
        " The people in these flights were simulated."
        * shift.scenario.mission.clients.are_simulated
    )
    head = (
        f"Written {time.strftime('%d %B %Y, %H:%M UTC', time.gmtime())}. The base is at "
        f"{frame.latitude:.5f}, {frame.longitude:.5f}.{drill}"
    )
    parts = [
        f'<h1>Hand-over</h1><p class="soft">{escape(head)}</p>',
        _calls(shift, calls),
        _section("Where things stand", *map(_line, _standing(shift, places))),
        map_svg(shift, list(_call_marks(shift, calls))),
        _places(shift, "Not reached", [p for p in places if p.served < p.people]),
        _left_uavs(shift),
        _signs(shift),
        _zones(shift),
        _places(shift, "Reached", [p for p in places if p.served >= p.people]),
        _flights(shift),
        _section("What these runs cannot tell", *map(_line, shift.lacks)),
    ]
    style = resources.files(__package__).joinpath("page.css").read_text("utf-8")
    return (
        '<!doctype html>\n<html lang="en"><head><meta charset="utf-8">'
        f'<meta http-equiv="Content-Security-Policy" content="{_POLICY}">'
        '<meta name="viewport" content="width=device-width, initial-scale=1">'
        f"<title>Hand-over</title><style>{style}</style></head><body>\n"
        + "\n".join(filter(None, parts))
        + "\n</body></html>\n"
    )


def _calls(shift: Shift, calls: list[Conversation]) -> str:
    if not calls:
        phones = any(s.scenario.mission.clients.source == "phones" for s in shift.runs)
        none = (
            "Unknown: the inbox cannot be read." if phones else "These flights carried no messages."
        )
        return _section("Open SOS", _line(none if shift.talks is None else "None."))
    rows = []
    for number, talk in enumerate(calls, 1):
        sent, fix = talk.since_first_call(), talk.whereabouts()
        where: list[str] = ["Not placed"]
        if fix:
            east_m, north_m, _ = shift.scenario.site.frame.to_map(*fix[:2], 0.0)
            degrees = _whole(f"{fix.latitude:.5f}, {fix.longitude:.5f}")
            where = [degrees, _whole(f"{fix.origin}, within {fix.radius_m:.0f} m")]
            where += _near(shift.places, east_m, north_m, fix.radius_m)
        words = [f"“{message.text}”" for message in sent]
        words += [f"Place: {place}" for place in dict.fromkeys(m.place for m in sent) if place]
        words += [f"People: {n}" for m in sent[::-1] if (n := m.people_words or m.people)][:1]
        words += [f"We replied: “{reply.text}”" for m in sent for reply in m.replies]
        at_s = sent[0].delivered_unix_s
        state = [
            _whole(time.strftime("%d %b %H:%M UTC", time.gmtime(at_s)) if at_s else "time unknown"),
            _whole(f"phone {talk.sender[:6]}"),
            "Not answered" if sent[-1].is_unanswered else "Answered",
        ]
        rows.append((number, _lines(words), _lines(where), _lines(state)))
    table = _table(("No.", "What they wrote", "Where", "Received"), rows)
    return f'<div class="alarm">{_section(f"Open SOS: {len(calls)}", table)}</div>'


def _near(places: Sequence[Peopled], east_m: float, north_m: float, radius_m: float) -> list[str]:
    gaps_m = {p.name: abs(complex(p.east_m - east_m, p.north_m - north_m)) for p in places}
    name = min(gaps_m, key=gaps_m.__getitem__, default="")
    return [f"near {name}"] if name and gaps_m[name] <= radius_m + 100 else []


def _call_marks(shift: Shift, calls: list[Conversation]) -> Iterator[Mark]:
    """Those at one spot share a mark."""
    site, spots = shift.scenario.site, dict[complex, list[str]]()
    for number, talk in enumerate(calls, 1):
        if fix := talk.whereabouts():
            at_m = complex(*site.frame.to_map(*fix[:2], 0.0)[:2])
            spot_m = next((each for each in spots if abs(each - at_m) < site.spacing_m / 2), at_m)
            spots.setdefault(spot_m, []).append(str(number))
    return ((at.real, at.imag, f"SOS {', '.join(numbers)}") for at, numbers in spots.items())


def _standing(shift: Shift, places: list[Peopled]) -> Iterator[str]:
    known, served = sum(p.people for p in places), sum(p.served for p in places)
    if short := sum(p.served < p.people for p in places):
        yield (
            f"{served:,} of {counted(known, 'known person', 'known people')} were reached. "
            f"Some are left at {short:,} of {counted(len(places), 'place')}."
        )
    else:
        reached = counted(served, "person was", "people were")
        yield f"{reached} reached, and nobody is known to be left."
    if shift.has_listened:
        searched, cells = len(shift.searched), len(shift.scenario.site.grid)
        rest = " People may be in the rest." * (searched < cells)
        share = f"{100 * searched // cells}%"
        yield f"{share} of the area was searched: {searched:,} of {cells:,} cells.{rest}"
    else:
        yield "There is no record of searched ground, so people may be anywhere else."
    if waiting := sum(talk.messages[-1].is_unanswered for talk in shift.talks or ()):
        yield f"{counted(waiting, 'phone has', 'phones have')} had no answer: see uav-deploy inbox."
    left = len(list(shift.left_uavs))
    yield (
        f"{counted(left, 'UAV was', 'UAVs were')} left in the field."
        if left
        else "Every UAV is back."
    )


def _places(shift: Shift, title: str, places: list[Peopled]) -> str:
    zones = shift.zones
    remarks = {"added": "Added in flight. ", "found": "Not on the list. ", "listed": ""}
    rows = []
    for place in places:
        remark = remarks[place.origin] + "Outside the flying area." * (place.cell < 0)
        at = shapely.Point(place.east_m, place.north_m)
        remark += "".join(f"In zone {n}. " for n, zone in zones.items() if zone.intersects(at))
        where = _degrees(shift, place.east_m, place.north_m)
        rows.append((place.name, place.people, place.served, where, remark))
    return _section(title, _table(("Place", "People", "Reached", "Where", ""), rows))


def _left_uavs(shift: Shift) -> str:
    rows = [
        (
            _whole(f"UAV {left.uav}"),
            _lines(
                [_degrees(shift, left.east_m, left.north_m), from_base(left.east_m, left.north_m)]
            ),
            f"{left.what}.",
            left.run,
        )
        for left in shift.left_uavs
    ]
    return _section(
        "UAVs left in the field", _table(("UAV", "Where", "What is known", "Run"), rows)
    )


def _signs(shift: Shift) -> str:
    centres_m = shift.scenario.site.centres_m
    spots = [_degrees(shift, *centres_m[cell]) for cell in shift.unanswered_signs]
    lead = "A phone was heard within a few hundred metres of these places, and nobody wrote there: "
    return _section("Signs of life", f"<p>{lead}{'; '.join(spots)}.</p>" * bool(spots))


def _zones(shift: Shift) -> str:
    lines = (
        f"Zone {number}: {zone.area / 1e4:,.1f} ha around "
        + "{:.5f}, {:.5f}.".format(*shift.scenario.site.frame.unproject(zone.centroid.coords)[0])
        for number, zone in shift.zones.items()
    )
    return _section("No-fly zones that were added in flight, and still stand", *map(_line, lines))


def _flights(shift: Shift) -> str:
    flown_on = next(figure for figure in SETTING if figure.key == "simulator")
    rows = [
        (
            run.name,
            _whole(run.flight.metadata.get("recorded_at", "")[:16].replace("T", " ")),
            f"{run.summary['duration_s'] / 60:.0f} min",
            run.summary["outcome"].replace("_", " "),
            flown_on.text(run.summary),
        )
        for run in shift.runs
    ]
    return _section(
        "Flights", _table(("Run", "Began (UTC)", "Lasted", "Outcome", "Flown on"), rows)
    )


def _degrees(shift: Shift, east_m: float, north_m: float) -> _Html:
    latitude, longitude, _ = shift.scenario.site.frame.to_global((east_m, north_m, 0.0))
    return _whole(f"{latitude:.5f}, {longitude:.5f}")


def _text(value: object) -> str:
    return value if isinstance(value, _Html) else f"<bdi>{escape(str(value))}</bdi>"


def _whole(text: str) -> _Html:
    return _Html(f'<span class="whole">{escape(text)}</span>')


def _lines(lines: Iterable[str]) -> _Html:
    return _Html("<br>".join(map(_text, lines)))


def _line(text: str) -> str:
    return f"<p>{escape(text)}</p>"


def _table(heads: Sequence[str], rows: Sequence[Sequence[object]]) -> str:
    head = "".join(f"<th>{name}</th>" for name in heads)
    body = "".join(f"<tr>{''.join(f'<td>{_text(cell)}</td>' for cell in row)}</tr>" for row in rows)
    return f"<table><thead><tr>{head}</tr></thead><tbody>{body}</tbody></table>" * bool(rows)


def _section(title: str, *parts: str) -> str:
    return f"<h2>{title}</h2>{''.join(parts)}" if any(parts) else ""
