"""A file's bytes, and the forms in which readers look at them."""

import re
from functools import cached_property
from pathlib import Path
from typing import Any

from uav_deploy_ros.mission.file.schema import FileKeys
from uav_deploy_ros.mission.file.text import decode, parse_json
from uav_deploy_ros.model.errors import InputError


class Content:
    """Each form is worked out once, when a reader first asks for it."""

    def __init__(self, data: bytes, path: Path, keys: FileKeys) -> None:
        self.data, self.path, self.keys = data, path, keys

    @cached_property
    def text(self) -> str:
        text = decode(self.data, self.path)
        if not text or text.isspace():
            raise InputError(f"{self.path}: the file is empty. Export it again.")
        self.data = b""  # Readers of binary formats have had their look, and it may be large.
        return text

    @property
    def is_zip(self) -> bool:
        return self.data.startswith((b"PK\x03\x04", b"PK\x05\x06"))

    @property
    def is_shapefile(self) -> bool:
        return self.data.startswith(b"\x00\x00\x27\x0a")

    @property
    def is_sqlite(self) -> bool:
        return self.data.startswith(b"SQLite format 3\0")

    @property
    def is_markup(self) -> bool:
        return bool(re.match(r"\s*<[?!\w]", self.text))

    @property
    def is_json(self) -> bool:
        named = self.path.suffix.lower() in (".json", ".geojson", ".plan")
        return bool(re.match(r'\s*(\{|\[\s*([\[{"\]]|$))', self.text)) or named

    @property
    def is_qgc(self) -> bool:
        keys = self.json if self.is_json else None
        return isinstance(keys, dict) and ("fileType" in keys or "geoFence" in keys)

    @cached_property
    def json(self) -> Any:
        return parse_json(self.text, self.path)
