"""A run that goes on from an earlier one: its options, its inbox, and its vehicles."""

import shutil
from dataclasses import dataclass, replace
from pathlib import Path

from uav_deploy_ros.bringup.memory_file import load_memory, save_memory
from uav_deploy_ros.bringup.options import Options
from uav_deploy_ros.bringup.run import Run
from uav_deploy_ros.mission.incident import Earlier
from uav_deploy_ros.model.errors import InputError
from uav_deploy_ros.model.words import counted


def earlier_run(folder: Path) -> Run:
    try:
        run = Run.load(folder)
        _ = run.scenario, run.earlier
    except (OSError, ValueError, TypeError, LookupError) as error:
        why = f"{error.filename}: {error.strerror}" if isinstance(error, OSError) else error
        raise InputError(f"--resume {folder}: this is not the folder of a run ({why})") from None
    return run


@dataclass(frozen=True)
class Resumed:
    run: Run
    earlier: Earlier

    def options(self, given: Options) -> Options:
        """In the haste after a crash, nobody should lose the receiver by leaving out a flag."""
        then = self.run.options
        if then.simulator != given.simulator:
            return given
        names = "adsb", "qnh_hpa", "tak", "companions"
        return replace(given, **{n: getattr(given, n) or getattr(then, n) for n in names})

    def taken_over(self, options: Options) -> Earlier:
        """A simulator's vehicles end with their run."""
        real = not (options.simulated or self.run.options.simulated)
        return self.earlier if real else replace(self.earlier, aloft={})

    def hand_on(self, to: Run) -> None:
        if (inbox := self.run.folder / "relay").is_dir():
            shutil.copytree(inbox, to.folder / "relay")
        for uav in to.earlier.aloft:
            name = f"bridge-{uav}.json"
            if memory := load_memory(self.run.state / name):
                save_memory(to.state / name, memory.for_another_run())

    def lines(self, to: Run) -> list[str]:
        earlier, cells = to.earlier, len(to.scenario.site.grid)
        done = f"{sum(earlier.served.values()):,} served, {len(earlier.listened_s):,} of {cells:,}"
        changes = (
            f"{counted(len(earlier.zones), 'zone')} and {counted(len(earlier.places), 'place')}"
        )
        lines = [f"Resuming {self.run.folder}: {done} cells searched, {changes} added"]
        if aloft := ", ".join(map(str, sorted(earlier.aloft))):
            lines.append(f"UAV {aloft} may still be in the air. Start takes over those that are")
        return lines
