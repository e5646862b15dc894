"""The page for phones in a real browser, against real relay processes."""

import pytest
from support.relays import inbox_of, running, soon, stored

pytestmark = pytest.mark.browser
MARKUP = "<img src=x onerror=alert(1)></textarea> & 水"


@pytest.fixture
def relays(tmp_path):
    with running(tmp_path, 2) as relays:
        yield relays


@pytest.mark.parametrize("script", [True, False])
def test_a_person_sends_an_sos_sees_it_delivered_and_reads_the_reply(
    browser, expect, relays, script
):
    size = {"width": 360, "height": 640}
    with browser.new_context(java_script_enabled=script, viewport=size) as context:
        page, complaints = context.new_page(), []
        page.on("console", lambda message: complaints.append(message.text))
        page.on("pageerror", lambda error: complaints.append(error))

        def shows(words):
            if not script:
                check = page.get_by_role("button", name="Check for news")
                soon(lambda: check.click() or words in page.inner_text("#news"))
            expect(page.locator("#news")).to_contain_text(words)

        page.goto(f"http://127.0.0.1:{relays.phones_port(1)}/hotspot-detect.html")
        page.get_by_label("Your message").fill(MARKUP)
        page.get_by_label("Where are you?").fill("school roof")
        page.get_by_label("How many are you?").fill("3")
        page.get_by_role("button", name="SOS").click()
        expect(page.locator("#news li")).to_contain_text("Held")
        expect(page.locator("#news p[dir]")).to_have_text(MARKUP)
        expect(page.get_by_label("Your message")).to_have_value("")
        page.get_by_label("Your message").fill("a draft")
        relays.link([(0, 1)])
        shows("Delivered")
        with inbox_of(relays.data(0)) as inbox:
            (sent,) = inbox.in_order()
            assert (sent.text, sent.sos, sent.people, sent.place) == (
                MARKUP,
                True,
                3,
                "school roof",
            )
            inbox.reply(sent.sender, "<b>A boat</b> is coming")
        shows("<b>A boat</b> is coming")
        page.get_by_role("button", name="العربية").click()
        expect(page.locator("html")).to_have_attribute("dir", "rtl")
        expect(page.get_by_label("رسالتك")).to_have_value("a draft")

        code = page.inner_text("#code")
        context.clear_cookies()
        page.goto(f"http://127.0.0.1:{relays.phones_port(0)}/")
        expect(page.locator("#news li")).to_have_count(0)
        page.get_by_label("Have an earlier code?").fill(code)
        page.get_by_role("button", name="Open").click()
        expect(page.locator("#news li")).to_have_count(2)
        assert complaints == []


def test_with_script_a_message_is_sent_again_when_the_next_uav_comes(browser, expect, relays):
    over_us = [1]
    port = relays.forward(0, lambda: relays.phones_port(over_us[0]))
    with browser.new_context() as context:
        page = context.new_page()
        page.goto(f"http://127.0.0.1:{port}/")
        relays.kill(1)
        page.get_by_label("Your message").fill("still here")
        page.get_by_role("button", name="Send", exact=True).click()
        expect(page.get_by_role("alert")).to_contain_text("No connection")
        over_us[0] = 0
        expect(page.locator("#news")).to_contain_text("Delivered")
    assert [message.text for message in stored(relays.data(0))] == ["still here"]
