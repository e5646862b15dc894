"""KML and GPX, read as a stream so that only one placemark or waypoint is held at a time.

Namespaces are ignored, since real files use every version and often leave a prefix undeclared.
"""

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any
from xml.sax import SAXParseException
from xml.sax.handler import ContentHandler

from defusedxml import DefusedXmlException
from defusedxml.sax import make_parser

from uav_deploy_ros.mission.file import limits
from uav_deploy_ros.mission.file.text import limit_elements, quoted
from uav_deploy_ros.mission.readers.features import (
    Corner,
    Feature,
    FeatureKind,
    Layer,
    marks_no_fly,
    properties_mark_no_fly,
)
from uav_deploy_ros.model.errors import InputError

_RECORDS = ("placemark", "wpt", "trk", "rte")
_NOT_READ = {
    "networklink": "a network link is not followed. Save what it shows into the file itself",
    "groundoverlay": "an image overlay has no outline, and is not used",
}
_STATED = re.compile(r"\b([A-Za-z_]{1,20}) ?[:=] ?(\d[\d.,]*)(?<![.,])")
_RECORD_ELEMENTS = 4 * limits.TRACK_STEPS


@dataclass(slots=True)
class _Element:
    tag: str
    attributes: Any
    line: int
    pieces: list[str] = field(default_factory=list)
    children: list["_Element"] = field(default_factory=list)

    @property
    def text(self) -> str:
        return "".join(self.pieces).strip()

    def find(self, *tags: str) -> Iterator["_Element"]:
        """The outermost elements below this one that have one of the tags."""
        for child in self.children:
            if child.tag in tags:
                yield child
            elif child.children:
                yield from child.find(*tags)

    def child_text(self, *tags: str) -> str:
        return " ".join(child.text for child in self.children if child.tag in tags)


def read_markup(text: str, path: Path) -> Layer:
    """The shapes of a KML or GPX text."""
    limit_elements(text, "<", "tags", path)
    parser = make_parser()
    handler = _Handler(Layer(path), parser)
    parser.setContentHandler(handler)
    # A declaration must come first, so it takes the place of any blank lines before it.
    text = re.sub(r"\A(\s*)<\?xml[^>]*\?>", r"\1", text)
    try:
        parser.feed(text)
        parser.close()
    except SAXParseException as error:
        raise InputError(
            f"{path}, line {error.getLineNumber()}: not valid XML ({error.getMessage()}). "
            "Correct it, or export the file again."
        ) from None
    except DefusedXmlException:
        raise InputError(
            f"{path}: declares XML entities or an outside DTD, which are not read. "
            "Remove the DOCTYPE, or export the file again."
        ) from None
    return handler.layer


class _Handler(ContentHandler):
    def __init__(self, layer: Layer, parser: Any) -> None:
        super().__init__()
        self.layer, self._parser = layer, parser
        self._open: list[_Element] = []
        self._record: _Element | None = None
        self._held = 0

    def startElement(self, name: str, attrs: Any) -> None:
        element = _Element(name.rpartition(":")[2].lower(), attrs, self._parser.getLineNumber())
        if not self._open and element.tag not in ("kml", "gpx", "document", "folder", "placemark"):
            raise self._error(element, f"<{name[:40]}> is neither KML nor GPX. Export one of them.")
        if len(self._open) >= limits.NESTING:
            raise self._error(element, f"nested over {limits.NESTING} levels deep. Flatten it.")
        if self._record:
            self._held += 1
            if self._held > _RECORD_ELEMENTS:
                raise self._error(self._record, "this shape is over the size limit. Simplify it.")
            self._open[-1].children.append(element)
        elif element.tag in _RECORDS:
            self._record, self._held = element, 0
        elif element.tag == "name":
            self._open[-1].children = [element]
        elif element.tag in _NOT_READ:
            self._note(element, _NOT_READ[element.tag])
        self._open.append(element)

    def characters(self, content: str) -> None:
        if self._record or self._open[-1].tag == "name":
            self._open[-1].pieces.append(content)

    def endElement(self, name: str) -> None:
        element = self._open.pop()
        if element is self._record:
            self._record = None
            self._add(element)

    def _error(self, element: _Element, message: str) -> InputError:
        return InputError(f"{self.layer.path}, line {element.line}: {message}")

    def _note(self, element: _Element, message: str) -> None:
        self.layer.notes.append(f"{self.layer.path}, line {element.line}: {message}.")

    def _add(self, record: _Element) -> None:
        name, properties = record.child_text("name"), _properties(record)
        # The outermost folder names the whole job, as in "Field and no-fly zones".
        folders = [each.child_text("name") for each in self._open[2:] if each.tag == "folder"]
        no_fly = marks_no_fly([name, *folders]) or properties_mark_no_fly(properties)
        shapes = list(self._kml(record) if record.tag == "placemark" else self._gpx(record))
        if not shapes:
            self._note(record, f"{quoted(name)} has no point, line or polygon, and is passed over")
        times = tuple(each.text for each in record.find("time", "when"))
        for kind, rings in shapes:
            self.layer.add(Feature(kind, rings, record.line, name, properties, no_fly, times))

    def _kml(self, placemark: _Element) -> Iterator[tuple[FeatureKind, list[list[Corner]]]]:
        for shape in placemark.find("point", "linestring", "linearring", "polygon", "track"):
            if shape.tag == "polygon":
                for side in shape.find("outerboundaryis"):
                    holes = [self._rings(each) for each in shape.find("innerboundaryis")]
                    yield "polygon", self._rings(side) + [ring for each in holes for ring in each]
                    break
                else:
                    raise self._error(shape, "the polygon has no outerBoundaryIs. Draw it again.")
            elif shape.tag == "track":
                corners = [self._corner(each, each.text.split()) for each in shape.find("coord")]
                if corners:
                    yield "line", [corners]
            elif shape.tag == "point":
                yield from (("point", [[corner]]) for corner in self._rings(shape)[0])
            else:
                yield "line" if shape.tag == "linestring" else "polygon", self._rings(shape)

    def _rings(self, shape: _Element) -> list[list[Corner]]:
        rings = []
        for element in shape.find("coordinates"):
            # People put spaces around the commas, though a space is what parts two corners.
            words = " ".join(element.text.split()).replace(" ,", ",").replace(", ", ",").split()
            rings.append([self._corner(element, word.split(",")) for word in words])
        if not rings or not all(rings):
            raise self._error(shape, "the shape has no coordinates. Draw it again, or remove it.")
        return rings

    def _corner(self, element: _Element, words: list[str]) -> Corner:
        try:
            longitude, latitude = (float(word.replace("−", "-")) for word in words[:2])
            if math.isfinite(longitude + latitude) and not any(words[3:]):
                return longitude, latitude
        except ValueError:
            pass
        raise self._error(
            element,
            f"{quoted(','.join(words))} is not a longitude and latitude. "
            "Write them as numbers with a decimal point.",
        )

    def _gpx(self, record: _Element) -> Iterator[tuple[FeatureKind, list[list[Corner]]]]:
        points = [record] if record.tag == "wpt" else record.find("trkpt", "rtept")
        corners = [
            self._corner(each, [each.attributes.get(key, "") for key in ("lon", "lat")])
            for each in points
        ]
        if corners:
            yield "point" if record.tag == "wpt" else "line", [corners]


def _properties(record: _Element) -> dict[str, str]:
    """Structured data, and `count: 3` typed into a description, which is all Google Earth has."""
    properties = dict(_STATED.findall(record.child_text("description", "desc", "cmt")))
    for block in record.children:
        if block.tag == "type":
            properties["type"] = block.text
        elif block.tag in ("extendeddata", "extensions"):
            properties.update({each.tag: each.text for each in block.children if each.text})
            for item in block.find("data", "simpledata"):
                properties[item.attributes.get("name", "")] = item.child_text("value") or item.text
    return properties
