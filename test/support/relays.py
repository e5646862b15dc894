"""Real relay processes for a test, and what their stores hold."""

import contextlib

from uav_deploy_ros.bringup.relays import LocalRelays
from uav_deploy_ros.relay.inbox import Inbox
from uav_deploy_ros.relay.store import Store


@contextlib.contextmanager
def running(folder, count, links=(), **options):
    with contextlib.closing(LocalRelays(folder, count, **options)) as relays:
        relays.start(range(count))
        relays.link(links)
        yield relays


@contextlib.contextmanager
def inbox_of(folder):
    with contextlib.closing(Store(folder)) as store:
        inbox = Inbox(store)
        inbox.refresh()
        yield inbox


def stored(folder):
    with inbox_of(folder) as inbox:
        return inbox.in_order()


def ids(folder):
    return sorted(message.id for message in stored(folder))
