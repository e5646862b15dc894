import contextlib
import os
import shutil

import pytest

_QUIET = (
    "--disable-gpu",
    "--disable-quic",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
)


def _missing(what):
    (pytest.fail if os.environ.get("CI") == "true" else pytest.skip)(f"{what} is not installed")


@pytest.fixture(scope="module")
def browser():
    """Per module, because no other test can run an event loop while Playwright has its own."""
    names = ("chromium", "chromium-browser", "google-chrome")
    path = next(filter(None, map(shutil.which, names)), None) or _missing("Chromium")
    try:
        from playwright.sync_api import sync_playwright
    except ImportError:
        _missing("playwright")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path, args=_QUIET)


@pytest.fixture
def expect(browser):
    from playwright.sync_api import expect

    expect.set_options(timeout=30_000)
    return expect


@pytest.fixture
def open_page(browser):
    """Opens a page that fails its test if a script breaks, or if it asks a second host."""

    @contextlib.contextmanager
    def watched(hosts=(1,)):
        with browser.new_context(viewport={"width": 1366, "height": 768}) as context:
            page = context.new_page()
            errors, messages, addresses = [], [], []
            page.on("pageerror", lambda error: errors.append(error))
            page.on("console", lambda message: messages.append(message.text))
            page.on("request", lambda request: addresses.append(request.url))
            page.on("websocket", lambda socket: addresses.append(socket.url))
            yield page
        assert errors == []
        # A request that the page's own policy blocks shows only here.
        assert [text for text in messages if "Content Security Policy" in text] == []
        asked = {url.split("/")[2] for url in addresses if not url.startswith("data:")}
        assert len(asked) in hosts

    return watched


@pytest.fixture
def page(open_page):
    with open_page() as page:
        yield page
