"""The page that phones open as the Wi-Fi's sign-in page, and the taking of their messages."""

import contextlib
import json
import secrets
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import jinja2
from aiohttp import web
from yarl import URL

from uav_deploy_ros.relay import limits, records
from uav_deploy_ros.relay.complaints import Complaints
from uav_deploy_ros.relay.form import NotTaken, is_blank, is_sos, message_of, read_form
from uav_deploy_ros.relay.limits import Allowance
from uav_deploy_ros.relay.records import Hearing, Record
from uav_deploy_ros.relay.senders import Senders, read_code
from uav_deploy_ros.relay.storage.database import NotStored
from uav_deploy_ros.relay.store import Store

SHOWN_OF_EACH = 20
"""The newest messages, replies and notices that a page holds."""
SAME_TAP_S = 60.0
"""Later than this, an SOS with nothing in it is a call of its own: the person may have moved."""
_PAGE = Path(__file__).parent / "page"
WORDS: dict[str, dict[str, str]] = json.loads((_PAGE / "words.json").read_text("utf-8"))
_TEMPLATES = jinja2.Environment(
    loader=jinja2.FileSystemLoader(_PAGE),
    autoescape=True,
    auto_reload=False,
    trim_blocks=True,
    lstrip_blocks=True,
    undefined=jinja2.StrictUndefined,
)
_SCRIPT_WORDS = ("no_link", "busy", "empty", "waiting", "said_place", "said_people")
_MONTH_S = 30 * 86400


@dataclass(frozen=True)
class PageVisit:
    """One request: who asks, in which language, and what they have filled in."""

    code: str
    sender: str
    language: str
    form: Mapping[str, str]


class Portal:
    """`mac_at` gives the MAC address behind an IP address, where that is known.

    `hearing` says how the phone with that address is heard just now.
    """

    def __init__(
        self,
        store: Store,
        senders: Senders,
        mac_at: Callable[[str], str | None],
        hearing: Callable[[str | None], Hearing],
        on_news: Callable[[], None],
        complaints: Complaints,
    ) -> None:
        self._store, self._senders, self._mac_at = store, senders, mac_at
        self._hearing, self._on_news, self._complaints = hearing, on_news, complaints
        self._allowances = {
            False: Allowance(limits.TEXT_BURST, limits.TEXT_EVERY_S),
            True: Allowance(limits.SOS_BURST, limits.SOS_EVERY_S),
        }
        self.app = web.Application(client_max_size=limits.REQUEST_BYTES)
        self.app.add_routes(
            [
                web.get("/", self._show),
                web.post("/", self._show),
                web.get("/news", self._show),
                web.post("/send", self._send),
                web.route("*", "/{rest:.*}", _to_the_page),
            ]
        )

    async def _show(self, request: web.Request) -> web.Response:
        if request.method != "POST" and not _names_us(request):
            return await _to_the_page(request)
        form: Mapping[str, str] = {}
        try:
            form = await read_form(request)
            if typed := form.get("typed", "").strip():
                form = {**form, "code": self._known_code(typed)}
        except NotTaken as refusal:
            return self._answer(request, self._visit(request, form), refusal)
        return self._answer(request, self._visit(request, form), None)

    def _known_code(self, typed: str) -> str:
        """A slip in a code must not become the code that a person notes down."""
        if (code := read_code(typed)) is None:
            raise NotTaken(400, "bad_code")
        if not self._store.latest(self._senders.sender(code), records.MESSAGE, 1):
            raise NotTaken(404, "unknown_code")
        return code

    async def _send(self, request: web.Request) -> web.Response:
        visit = self._visit(request, {})
        try:
            visit = self._visit(request, await read_form(request))
            taken = self._tapped_again(visit) or self._take(visit, request.remote or "")
        except NotTaken as refusal:
            if refusal.word == "id_used":
                visit = replace(visit, form={**visit.form, "id": ""})
            return self._answer(request, visit, refusal)
        return self._answer(request, replace(visit, form={}), None, taken)

    def _tapped_again(self, visit: PageVisit) -> Record | None:
        """The message just sent, if this tap on the emptied form adds nothing to it."""
        if not (is_blank(visit.form) and (after := visit.form.get("after"))):
            return None
        for sent in self._store.with_id(after):
            is_open = sent.urgent and not self._store.has(
                records.note_key(records.CLOSED, sent.key)
            )
            if sent.age_s < SAME_TAP_S and (is_open or not is_sos(visit.form)):
                return sent
        return None

    def _take(self, visit: PageVisit, address: str) -> Record:
        """Returns only once the message is on the disk."""
        mac = self._mac_at(address)
        new = message_of(visit.form, visit.sender, self._store.node or 0, self._hearing(mac))
        earlier = self._store.with_id(new.body["id"])
        if same := [each for each in earlier if each.key == new.key]:
            return same[0]
        if earlier and "after" in visit.form:
            as_sos = message_of({**visit.form, "sos": "1"}, visit.sender, 0, self._hearing(mac))
            if same := [each for each in earlier if each.key == as_sos.key]:
                return same[0]  # Send was tapped too, before the answer to SOS had come.
            # Our own form, used again after Back. The new id is the same if it comes once more.
            return self._take(replace(visit, form={**visit.form, "id": new.key}), address)
        if earlier:
            raise NotTaken(409, "id_used")
        # Not by code, of which a phone can have any number.
        phone, allowance = mac or address, self._allowances[new.urgent]
        if not allowance.has_room(phone):
            raise NotTaken(429, "too_fast")
        try:
            most = limits.STORED_SOS if new.urgent else limits.STORED_TEXTS
            if self._store.messages_kept(new.urgent) >= most:
                raise NotStored(f"it holds its limit of {most:,} such messages")
            self._store.add([new])
        except NotStored as error:
            self._complaints.report("store", error)
            raise NotTaken(507, "full") from None
        allowance.spend(phone)
        self._on_news()
        return new

    def _visit(self, request: web.Request, form: Mapping[str, str]) -> PageVisit:
        given = {**request.query, **form}
        offered = given.get("code", ""), request.cookies.get("code", "")
        shown = next(filter(None, map(read_code, offered)), None)
        code = self._senders.code(self._mac_at(request.remote or ""), shown)
        wishes = [given.get("switch", ""), given.get("lang", ""), request.cookies.get("lang", "")]
        wishes += request.headers.get("Accept-Language", "").split(",")
        tags = (wish.split(";")[0].split("-")[0].strip().lower() for wish in wishes)
        language = next((tag for tag in tags if tag in WORDS), "en")
        return PageVisit(code, self._senders.sender(code), language, form)

    def _answer(
        self,
        request: web.Request,
        visit: PageVisit,
        refusal: NotTaken | None,
        taken: Record | None = None,
    ) -> web.Response:
        words, nonce = WORDS[visit.language], secrets.token_urlsafe(12)
        problem = words[refusal.word] if refusal else ""
        lines = self._conversation(visit.sender, taken)
        if "application/json" in request.headers.get("Accept", ""):
            sent = {"id": taken.body["id"], "state": self._state(taken)} if taken else {}
            content = {**sent, "error": problem or None, "code": visit.code, "conversation": lines}
            response = web.json_response(content)
        else:
            template = "news.html" if request.path == "/news" else "page.html"
            text = _TEMPLATES.get_template(template).render(
                visit=visit,
                id=visit.form.get("id") or secrets.token_urlsafe(12),
                after=taken.body["id"] if taken else visit.form.get("after", ""),
                words=words,
                script_words={word: words[word] for word in _SCRIPT_WORDS},
                first=next((line for line in lines if line["state"] == "reply"), None),
                languages={tag: each["name"] for tag, each in WORDS.items()},
                lines=lines,
                problem=problem,
                limits=limits,
                nonce=nonce,
            )
            response = web.Response(text=text, content_type="text/html")
        response.set_status(refusal.status if refusal else 200)
        response.set_cookie("code", visit.code, max_age=_MONTH_S, httponly=True, samesite="Lax")
        if "switch" in visit.form:
            response.set_cookie("lang", visit.language, max_age=_MONTH_S, samesite="Lax")
        response.headers["Cache-Control"] = "no-store"
        response.headers["X-Content-Type-Options"] = "nosniff"
        response.headers["Content-Security-Policy"] = (
            f"default-src 'none'; style-src 'unsafe-inline'; script-src 'nonce-{nonce}'; "
            "connect-src 'self'; form-action 'self'; img-src data:"
        )
        return response

    def _conversation(self, sender: str, taken: Record | None) -> list[dict[str, Any]]:
        """Newest first. The base is told of each reply that is in it for the first time."""
        store = self._store
        replies = store.latest(sender, records.REPLY, SHOWN_OF_EACH)
        notes = (records.note(records.SHOWN, each) for each in replies)
        if first_time := [note for note in notes if not store.has(note.key)]:
            with contextlib.suppress(NotStored):
                store.add(first_time)
                self._on_news()
        found = [
            *([taken] if taken else []),
            *store.latest(sender, records.MESSAGE, SHOWN_OF_EACH),
            *replies,
            *store.latest(records.EVERYONE, records.REPLY, SHOWN_OF_EACH),
        ]
        return [
            {
                "id": each.body.get("id"),
                "state": self._state(each),
                "text": each.body["text"],
                "sos": each.body.get("sos", False),
                "place": each.body.get("place", ""),
                "people": each.body.get("people_words") or each.body.get("people"),
                "age_s": each.age_s,
            }
            for each in sorted({r.key: r for r in found}.values(), key=lambda r: r.age_s)
        ]

    def _state(self, record: Record) -> str:
        if record.kind == records.REPLY:
            return "notice" if record.sender == records.EVERYONE else "reply"
        return "delivered" if self._store.is_delivered(record) else "held"


def _own_address(request: web.Request) -> URL:
    host, port, *_ = request.get_extra_info("sockname") or ("localhost", 80)
    return URL.build(scheme="http", host=host, port=None if port == 80 else port, path="/")


def _names_us(request: web.Request) -> bool:
    """One name for the page at every UAV keeps one cookie."""
    try:
        return URL(f"http://{request.host}").host in (_own_address(request).host, "localhost")
    except ValueError:
        return False


async def _to_the_page(request: web.Request) -> web.Response:
    """No probe for the internet ever succeeds, so a phone keeps its sign-in window open."""
    headers = {"Location": str(_own_address(request)), "Cache-Control": "no-store"}
    return web.Response(status=302, headers=headers, text="Open the sign-in page.")
