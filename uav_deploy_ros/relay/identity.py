"""Who a running relay is, and how it finds out that another has been given the same number."""

import contextlib
import secrets
import time

from uav_deploy_ros.relay import records
from uav_deploy_ros.relay.bulletins import Bulletins
from uav_deploy_ros.relay.storage.database import NotStored
from uav_deploy_ros.relay.store import Neighbour, Store


class Identity:
    def __init__(self, store: Store, node: int, takes_phones: bool) -> None:
        self.node, self.run = node, secrets.token_hex(6)
        self._store, self._takes_phones = store, takes_phones
        self._began_s, self._began_as_base = time.monotonic(), store.gives_receipts
        self._reported: set[str] = set()

    @property
    def session(self) -> str:
        """It is new after a mend, so that neighbours send back even what they had from us."""
        return f"{self.run}.{self._store.generation}"

    @property
    def up_s(self) -> float:
        return round(time.monotonic() - self._began_s, 3)

    def is_own(self, session: str) -> bool:
        return _run_of(session) == self.run

    def meet(self, peer: Neighbour) -> None:
        """For a neighbour that has answered a letter of ours, and so runs at the same time."""
        if peer.node == self.node and not self.is_own(peer.session):
            self._found_twin(_run_of(peer.session))

    def namesakes(self, bulletins: Bulletins) -> tuple[str, ...]:
        """The other runs of our number. One that has heard of us is no earlier run of ours."""
        others = {run: b for run, b in bulletins.runs_of(self.node).items() if run != self.run}
        for run, bulletin in others.items():
            if self.run in bulletin.namesakes:
                self._found_twin(run)
        return tuple(others)

    def gives_receipts_to(self, peer: Neighbour) -> bool:
        """What both of two nodes 0 have is at the base, whichever of them that is."""
        return self._began_as_base and peer.node == records.BASE_NODE

    def _found_twin(self, run: str) -> None:
        if self._takes_phones:  # One that takes none is no UAV.
            self._store.gives_receipts = False
        if run not in self._reported:
            with contextlib.suppress(NotStored):
                self._store.add([records.twins(self.node, [self.run, run])])
                self._reported.add(run)


def _run_of(session: str) -> str:
    return session.partition(".")[0]
