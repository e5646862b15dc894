"""Phones and the crew in real browsers, on real relays, doing things in a seeded order.

`--sites N` runs N seeds.
"""

import random
from collections import Counter
from itertools import combinations

import pytest
from ground.phone import KINDS, Phone
from ground.scene import served
from support.relays import running, stored
from support.waiting import eventually

from uav_deploy_ros.ground.inbox.stored import StoredInbox

pytestmark = pytest.mark.browser
NODES = (0, 1, 2)
PAIRS = list(combinations(NODES, 2))
STEPS = {"tap": 10, "type": 2, "reload": 4, "move": 5, "cut": 3, "kill": 1, "crew": 7}


class Crew:
    """Presses Close in one turn and confirms in the next, so that much can come in between."""

    def __init__(self, page, draw):
        self.page, self.draw, self.seen = page, draw, ""

    def act(self):
        page, rows = self.page, self.page.locator("#senders li.sos")
        if page.locator("#confirm").is_visible():
            with page.expect_response("**/close"):
                page.click("#agree")
        elif rows.count():
            # In one turn of the page's script, so that what is read is what was there.
            self.seen += page.evaluate(
                """([share, act]) => {
                    const rows = document.querySelectorAll("#senders li.sos");
                    const row = rows[Math.floor(share * rows.length)];
                    row?.querySelector(act).click();
                    return row && act === ".close" ? row.innerText : "";
                }""",
                [self.draw.random(), self.draw.choice([".close", ".close", ".reply"])],
            )
            if page.locator("#compose").is_visible():
                page.fill("#words", "we have it")
                page.click("#post")
                page.locator("#compose").wait_for(state="hidden")


def test_every_tap_arrives_once_and_unchanged_and_no_sos_is_closed_unseen(
    browser, page, tmp_path, site_seed
):
    draw, tapped = random.Random(1 + site_seed), Counter()
    with (
        running(tmp_path, len(NODES), PAIRS) as relays,
        served(StoredInbox(relays.data(0), None)) as port,
    ):
        page.goto(f"http://127.0.0.1:{port}/")
        crew, phones = Crew(page, draw), [Phone(browser, relays, kind, 1) for kind in KINDS]
        for turn, step in enumerate(draw.choices(list(STEPS), list(STEPS.values()), k=70)):
            phone = draw.choice(phones)
            if step in ("tap", "type") and not phone.has_form():
                step = "reload"
            if step == "tap":
                sos, text, place = draw.random() < 0.7, f"<{turn}> 水 & é", f"place {turn}"
                phone.tap("SOS" if sos else "Send", text, place, str(turn))
                tapped[phone.sender, sos, text, place, turn] += 1
                if phone.has_form() and draw.random() < 0.3:
                    phone.tap("SOS" if sos else "Send")
            elif step == "type":
                phone.page.fill("[name=text]", "a draft")
            elif step == "reload":
                phone.reload()
            elif step == "move":
                phone.move(draw.choice([None, 1, 2]))
            elif step == "cut":
                relays.link(draw.sample(PAIRS, draw.randint(0, len(PAIRS))))
            elif step == "kill":
                relays.kill(node := draw.choice(NODES))
                relays.start([node])
            else:
                crew.act()
        relays.link(PAIRS)
        for phone in phones:
            phone.move(2)
            phone.reload()
        for phone in phones:
            phone.page.locator("#news li:not([class])").first.wait_for(state="detached")
        eventually(lambda: len({len(stored(relays.data(node))) for node in NODES}) == 1)
        arrived = stored(relays.data(0))
        for phone in phones:
            phone.page.context.close()
    # A second tap on SOS is a call of its own where a node cannot know that the first is open.
    said = [m for m in arrived if m.text or not m.sos]
    assert Counter((m.sender, m.sos, m.text, m.place, m.people) for m in said) == tapped
    closed = [message.text for message in arrived if message.closed]
    assert [text for text in closed if text not in crew.seen] == []
    print(tapped.total(), "taps;", len(closed), "closed;", len(arrived) - len(said), "blank")
