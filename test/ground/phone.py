"""A person's phone as a real browser, which is in reach of one relay or of none."""

import contextlib

from support.relays import stored

from uav_deploy_ros.relay.key import SwarmKey
from uav_deploy_ros.relay.senders import Senders, read_code

KINDS = ("script", "no storage", "no script")
_NO_STORAGE = "Object.defineProperty(window, 'localStorage', {get() { throw new Error('denied') }})"


class Phone:
    def __init__(self, browser, relays, kind, node):
        self.kind, self.node, self._relays = kind, node, relays
        self._port = relays.forward(0, lambda: relays.phones_port(self.node))
        self._context = browser.new_context(
            java_script_enabled=kind != "no script", viewport={"width": 360, "height": 560}
        )
        if kind == "no storage":
            self._context.add_init_script(_NO_STORAGE)
        self.open()
        senders = Senders(SwarmKey.read(relays.folder / "key"))
        self.sender = senders.sender(read_code(self.page.inner_text("#code")))

    def open(self):
        self.page = self._context.new_page()
        self.page.goto(f"http://127.0.0.1:{self._port}/")

    def move(self, node):
        self.node = node
        self._relays.cut_stale()

    def reload(self):
        """With no link it ends on the browser's own page, from where it can be tried again."""
        from playwright.sync_api import Error

        with self.page.expect_event("load"), contextlib.suppress(Error):
            self.page.reload()

    def has_form(self):
        return self.page.locator("#sos").count() == 1

    def tap(self, button, text="", place="", people=""):
        for name, value in (("text", text), ("place", place), ("people", people)):
            self.page.fill(f"[name={name}]", value)
        loading = self.page.expect_event("load") if self.kind == "no script" else None
        with loading or contextlib.nullcontext():
            self.page.click(f"#{button.lower()}")

    def arrived(self):
        messages = stored(self._relays.data(0))
        return [(m.sos, m.text, m.place, m.people) for m in messages if m.sender == self.sender]
