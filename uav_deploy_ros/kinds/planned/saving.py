"""The files that a plan is saved in."""

import json
import os
from io import BytesIO
from itertools import count
from pathlib import Path

import numpy as np

from uav_deploy_ros.kinds.planned.drawing import Sketch, plan_figure, plan_geojson
from uav_deploy_ros.kinds.planned.job import Job
from uav_deploy_ros.mission.file.writing import write_whole
from uav_deploy_ros.model.errors import InputError
from uav_deploy_ros.model.geo.geodesy import MapFrame

_SUFFIXES = (".json", ".geojson", ".png")


def files_for(out: Path | None, kind: str, as_json: bool) -> list[Path]:
    """The plan, GeoJSON and picture to write, none of which exists. `--json` alone writes none."""
    if out is None:
        names = (f"{kind}-plan{f'-{n}' if n > 1 else ''}" for n in count(1))
        choices = ([Path(name + suffix) for suffix in _SUFFIXES] for name in names)
        return [] if as_json else next(c for c in choices if not any(map(os.path.lexists, c)))
    if out.is_dir():
        out /= f"{kind}-plan"
    stem = out.stem if out.suffix.lower() in _SUFFIXES else out.name
    paths = [out.with_name(stem + suffix) for suffix in _SUFFIXES]
    if taken := next(filter(os.path.lexists, paths), None):
        raise InputError(f"{taken} exists and is never overwritten: give another --out")
    return paths


def save_plan(job: Job, sketch: Sketch, paths: list[Path]) -> None:
    """Write the plan, its GeoJSON and its picture."""
    text = sketch.plan.model_dump_json(exclude_none=True)
    frame = job.frame or job.setting.mission.site.base.frame
    if job.frame is None and job.base_m:
        frame = MapFrame(*frame.unproject(np.negative(job.base_m))[0].tolist())
    picture = BytesIO()
    plan_figure(sketch, job.room).savefig(picture, format="png", dpi=100)
    geojson = json.dumps(plan_geojson(sketch, frame))
    contents = (f"{text}\n".encode(), f"{geojson}\n".encode(), picture.getvalue())
    try:
        paths[0].parent.mkdir(parents=True, exist_ok=True)
        write_whole(dict(zip(paths, contents, strict=True)))
    except OSError as error:
        raise InputError(
            f"cannot write {error.filename or paths[0]}: {error.strerror}; give another --out"
        ) from error
