"""The folder of one run, which is all that a node needs to be told."""

import contextlib
import json
import secrets
from dataclasses import asdict, dataclass, field
from functools import cached_property
from pathlib import Path

from pydantic import TypeAdapter

from uav_deploy_ros.bringup.options import Options
from uav_deploy_ros.mission.file.writing import write_whole
from uav_deploy_ros.mission.incident import Earlier
from uav_deploy_ros.mission.resolved import scenario_from_text
from uav_deploy_ros.mission.scenario import Scenario


@dataclass(frozen=True)
class Endpoint:
    """Where the bridge of one UAV finds its vehicle."""

    address: str
    """A MAVSDK connection URL. Simulators send to the port of a `udpin://127.0.0.1:PORT`."""
    system_id: int

    @property
    def port(self) -> int:
        return int(self.address.rsplit(":", 1)[1])


@dataclass(frozen=True)
class Run:
    """A prepared run."""

    folder: Path
    options: Options
    endpoints: tuple[Endpoint, ...]
    domain_id: int
    token: str = field(default_factory=lambda: secrets.token_hex(4))
    """Tells its own traffic from that of any other run. It is no secret."""

    @property
    def bag(self) -> Path:
        return self.folder / "bag"

    @property
    def logs(self) -> Path:
        return self.folder / "logs"

    @property
    def state(self) -> Path:
        """Where nodes keep what they need to pick up the flight after a restart."""
        return self.folder / "state"

    @property
    def checkpoint(self) -> Path:
        """The planner node's place in the mission. It exists from the start of the flight."""
        return self.state / "planner.json"

    @property
    def recall(self) -> Path:
        """Once this exists the swarm comes home. It holds the fault, or nothing for a Ctrl-C."""
        return self.state / "recall"

    @property
    def restarted(self) -> Path:
        """A node that starts during the flight leaves this for the simulator, which takes it."""
        return self.state / "restarted"

    @property
    def relay_data(self) -> Path | None:
        """The folder of the base's relay, if the clients are phones."""
        keys = self.scenario.mission.clients
        if keys.source != "phones":
            return None
        return Path(keys.relay).expanduser() if keys.relay else self.folder / "relay" / "0"

    @cached_property
    def mission_text(self) -> str:
        return (self.folder / "mission.yaml").read_text(encoding="utf-8")

    @cached_property
    def scenario(self) -> Scenario:
        return scenario_from_text(self.mission_text)

    @cached_property
    def earlier(self) -> Earlier:
        """What it has taken over from the run that it resumes, if any."""
        path = self.state / "earlier.json"
        return TypeAdapter(Earlier).validate_json(path.read_bytes()) if path.exists() else Earlier()

    def endpoint(self, uav: int) -> Endpoint:
        return self.endpoints[uav - 1]

    def request_recall(self, fault: str = "") -> None:
        draft = self.recall.with_suffix(".part")
        with contextlib.suppress(OSError):  # A full disk still takes an empty file.
            draft.write_text(fault)
        draft.replace(self.recall)

    def save(self, mission_text: str, earlier: Earlier | None = None) -> None:
        """Fill the run's folder, which must exist."""
        self.logs.mkdir()
        self.state.mkdir(mode=0o700)  # The settings may hold the ground page's token.
        settings = {key: value for key, value in asdict(self).items() if key != "folder"}
        texts = {
            self.folder / "mission.yaml": mission_text,
            self.state / "run.json": json.dumps(settings, indent=1),
        }
        if earlier:
            texts[self.state / "earlier.json"] = json.dumps(asdict(earlier))
        write_whole({path: text.encode() for path, text in texts.items()}, replace=True)

    @classmethod
    def load(cls, folder: Path) -> "Run":
        settings = json.loads((folder / "state" / "run.json").read_text())
        endpoints = tuple(Endpoint(**endpoint) for endpoint in settings["endpoints"])
        options = Options(**settings["options"])
        return cls(folder, options, endpoints, settings["domain_id"], settings.get("token", ""))
