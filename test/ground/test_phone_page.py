"""The page for phones in a real browser, against real relay processes."""

import pytest
from ground.phone import KINDS, Phone
from support.relays import inbox_of, running, stored
from support.waiting import eventually

from uav_deploy_ros.relay.portal import WORDS

pytestmark = pytest.mark.browser
MARKUP = "<img src=x onerror=alert(1)></textarea> & 水"


@pytest.fixture
def relays(tmp_path):
    with running(tmp_path, 2) as relays:
        yield relays


@pytest.fixture(scope="module")
def node(tmp_path_factory):
    with running(tmp_path_factory.mktemp("relays"), 1) as relays:
        yield relays


@pytest.fixture
def phone(browser, node, request):
    phone = Phone(browser, node, getattr(request, "param", "script"), 0)
    yield phone
    phone.page.context.close()


def each_kind(*kinds):
    return pytest.mark.parametrize("phone", kinds or KINDS, indirect=True)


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
                eventually(lambda: check.click() or words in page.inner_text("#news"))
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
        own, wrong = page.inner_text("#code"), ("1" if code[0] == "0" else "0") + code[1:]
        page.get_by_label("Have an earlier code?").fill(wrong)
        page.get_by_role("button", name="Open").click()
        expect(page.get_by_role("alert")).to_contain_text("No messages under this code")
        expect(page.locator("#code")).to_have_text(own)
        full_width = "".join(chr(ord(letter) + 0xFEE0) for letter in code.lower())
        page.get_by_label("Have an earlier code?").fill(full_width)
        page.get_by_role("button", name="Open").click()
        expect(page.locator("#news li")).to_have_count(2)
        assert [said for said in complaints if "404" not in str(said)] == []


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


@each_kind()
def test_an_sos_that_waits_outlasts_a_reload_and_check_for_news(phone, expect):
    phone.move(None)
    phone.tap("SOS", "on the roof", "school", "3")
    if phone.kind != "no script":
        expect(phone.page.locator("#news")).to_contain_text("SOS · Not sent yet")
        phone.page.get_by_role("button", name="Check for news").click()
    phone.reload()
    phone.move(0)
    phone.reload()
    expect(phone.page.locator("#news")).to_contain_text("Delivered")
    phone.reload()
    assert phone.arrived() == [(True, "on the roof", "school", 3)]


def test_an_sos_that_waits_is_sent_from_a_new_window(phone, expect):
    phone.move(None)
    phone.tap("SOS", "in the cellar")
    phone.page.close()
    phone.move(0)
    phone.open()
    expect(phone.page.locator("#news")).to_contain_text("Delivered")
    assert phone.arrived() == [(True, "in the cellar", "", None)]


@each_kind("script", "no storage")
def test_what_is_tapped_and_typed_later_does_not_change_an_sos_that_waits(phone, expect):
    phone.move(None)
    phone.tap("SOS", "leg broken")
    phone.tap("Send")
    phone.tap("SOS")
    phone.tap("Send", "and water")
    phone.page.get_by_label("Your message").fill("half a senten")
    phone.move(0)
    expect(phone.page.locator("#news .there")).to_have_count(2)
    assert sorted(phone.arrived()) == [
        (False, "and water", "", None),
        (True, "leg broken", "", None),
    ]
    expect(phone.page.get_by_label("Your message")).to_have_value("half a senten")


@each_kind("script", "no script")
def test_a_second_tap_sends_nothing_and_the_place_and_count_are_shown_back(phone, expect):
    sos, news = phone.page.locator("#sos"), phone.page.locator("#news")
    before = sos.bounding_box()
    phone.tap("SOS", "", "the mill", "3 adults")
    expect(news).to_contain_text("Delivered")
    for button in ("SOS", "Send", "SOS"):
        phone.tap(button)
    expect(news.locator("li")).to_have_count(1)
    expect(news).to_contain_text("Place: the mill People: 3 adults")
    assert (sos.bounding_box(), phone.arrived()) == (before, [(True, "", "the mill", 3)])


@each_kind("script", "no script")
def test_no_side_field_refuses_an_sos_or_sends_it_early(phone, expect):
    for count, people in enumerate(("0", "٣"), 1):
        phone.page.get_by_label("Your message").fill("help")
        phone.page.get_by_label("Where are you?").press("Enter")
        phone.page.get_by_label("How many are you?").press("Enter")
        phone.tap("SOS", "help", "mill", people)
        expect(phone.page.locator("#news .there")).to_have_count(count)
    assert phone.arrived() == [(True, "help", "mill", 0), (True, "help", "mill", 3)]


@each_kind("script", "no script")
def test_sos_and_the_newest_reply_are_in_view_on_the_smallest_screens(phone, node, expect):
    page = phone.page
    phone.tap("SOS", "a long story " * 30, "mill", "2")
    expect(page.locator("#news")).to_contain_text("Delivered")
    with inbox_of(node.data(0)) as inbox:
        inbox.reply(phone.sender, "A boat is coming")
    phone.tap("Send", "more of the story " * 30)
    for tag, width, height in [("en", 360, 560), *((tag, 320, 480) for tag in WORDS)]:
        page.set_viewport_size({"width": width, "height": height})
        page.locator(f"button[lang={tag}]").click()
        expect(page.locator("html")).to_have_attribute("lang", tag)
        for part in (page.locator("#sos"), page.get_by_text("A boat is coming")):
            expect(part).to_be_in_viewport(ratio=1)


@each_kind("script", "no script")
def test_the_chosen_language_is_remembered(phone, expect):
    phone.page.get_by_role("button", name="Deutsch").click()
    expect(phone.page.locator("html")).to_have_attribute("lang", "de")
    phone.open()
    expect(phone.page.locator("html")).to_have_attribute("lang", "de")
