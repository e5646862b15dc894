"""KML, GPX and TAK's events, read as a stream so that only one record is held at a time.

Namespaces are ignored, since real files use every version and often leave a prefix undeclared.
"""

import contextlib
import math
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any
from xml.sax import SAXParseException
from xml.sax.handler import ContentHandler

import numpy as np
from defusedxml import DefusedXmlException
from defusedxml.sax import make_parser

from uav_deploy_ros.importers.formats.balloon import read_balloon
from uav_deploy_ros.importers.shapes.features import Corner, Feature, FeatureKind, Layer
from uav_deploy_ros.mission.file import limits
from uav_deploy_ros.mission.file.text import limit_elements, quoted
from uav_deploy_ros.model.errors import InputError

_ROOTS = ("kml", "gpx", "document", "folder", "placemark", "event", "events")
_DESCRIPTIONS = ("description", "desc", "cmt", "snippet", "remarks")
_NOT_READ = {
    "networklink": "is a network link, whose shapes are not in this file",
    "groundoverlay": "is an image overlay with no outline",
}
_RECORDS = ("placemark", "wpt", "trk", "rte", "event", *_NOT_READ)
_RECORD_ELEMENTS = 4 * limits.TRACK_STEPS
_Shape = tuple[FeatureKind, list[list[Corner]], tuple[str, ...]]
"""With the times of its corners."""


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
    """The shapes of a KML, GPX or Cursor on Target text."""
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
        self._description: _Element | None = None
        self._held = 0

    def startElement(self, name: str, attrs: Any) -> None:
        element = _Element(name.rpartition(":")[2].lower(), attrs, self._parser.getLineNumber())
        if not self._open and element.tag not in _ROOTS:
            raise self._error(element, f"<{name[:40]}> is neither KML nor GPX. Export one of them.")
        if len(self._open) >= limits.NESTING:
            raise self._error(element, f"nested over {limits.NESTING} levels deep. Flatten it.")
        if self._record:
            self._held += 1
            if self._held > _RECORD_ELEMENTS:
                raise self._error(self._record, "this shape is over the size limit. Simplify it.")
            if self._description:  # HTML that its writer did not escape.
                self._description.pieces.append(f"<{element.tag}>")
            else:
                self._open[-1].children.append(element)
                self._description = element if element.tag in _DESCRIPTIONS else None
        elif element.tag in _RECORDS:
            self._record, self._held = element, 0
        elif element.tag == "name":
            self._open[-1].children = [element]
        self._open.append(element)

    def characters(self, content: str) -> None:
        if self._record or self._open[-1].tag == "name":
            (self._description or self._open[-1]).pieces.append(content)

    def endElement(self, name: str) -> None:
        element = self._open.pop()
        if element is self._description:
            self._description = None
        elif self._description:
            self._description.pieces.append(f"</{element.tag}>")
        elif element is self._record:
            self._record = None
            self._add(element)

    def _error(self, element: _Element, message: str) -> InputError:
        return InputError(f"{self.layer.path}, line {element.line}: {message}")

    def _add(self, record: _Element) -> None:
        name = record.child_text("name")
        text = "\n".join(each.text for each in record.find(*_DESCRIPTIONS))
        description, properties = read_balloon(text)
        properties |= _properties(record)
        holders = (each for each in self._open if each.tag in ("folder", "document"))
        folders = tuple(filter(None, (each.child_text("name") for each in holders)))
        if record.tag == "event":
            name = _attribute(record, "contact", "callsign")
            shapes = list(self._event(record, properties))
        else:
            shapes = list(self._kml(record) if record.tag == "placemark" else self._gpx(record))
        if not shapes:
            why = _NOT_READ.get(record.tag, "has no point, line or polygon")
            self.layer.pass_over(record.line, name, why, folders)
        for part, (kind, rings, times) in enumerate(shapes):
            labels = name, properties, None, times, folders, description
            self.layer.add(Feature(kind, rings, record.line, *labels, part))

    def _kml(self, placemark: _Element) -> Iterator[_Shape]:
        stamps = (each for each in placemark.children if each.tag in ("timestamp", "timespan"))
        stamp = tuple(each.child_text("when", "begin") for each in stamps)
        for shape in placemark.find("point", "linestring", "linearring", "polygon", "track"):
            if shape.tag == "polygon":
                for side in shape.find("outerboundaryis"):
                    holes = [
                        ring for each in shape.find("innerboundaryis") for ring in self._rings(each)
                    ]
                    yield "polygon", self._rings(side) + holes, ()
                    break
                else:
                    raise self._error(shape, "the polygon has no outerBoundaryIs. Draw it again.")
            elif shape.tag == "track":
                corners = [self._corner(each, each.text.split()) for each in shape.find("coord")]
                if corners:
                    yield "line", [corners], tuple(each.text for each in shape.find("when"))
            elif shape.tag == "point":
                yield from (("point", [[corner]], stamp) for corner in self._rings(shape)[0])
            else:
                yield "line" if shape.tag == "linestring" else "polygon", self._rings(shape), ()

    def _rings(self, shape: _Element) -> list[list[Corner]]:
        rings = [
            [self._corner(element, words) for words in _tuples(element.text, shape.tag == "point")]
            for element in shape.find("coordinates")
        ]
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

    def _placed(self, element: _Element) -> Corner:
        return self._corner(element, [element.attributes.get(key, "") for key in ("lon", "lat")])

    def _gpx(self, record: _Element) -> Iterator[_Shape]:
        points = [record] if record.tag == "wpt" else list(record.find("trkpt", "rtept"))
        if points:
            times = tuple(filter(None, (each.child_text("time") for each in points)))
            yield (
                "point" if record.tag == "wpt" else "line",
                [list(map(self._placed, points))],
                times,
            )

    def _event(self, event: _Element, properties: dict[str, str]) -> Iterator[_Shape]:
        """Cursor on Target: a drawing has its corners as links, and any event has a point."""
        links = [each for each in event.find("link") if "point" in each.attributes]
        corners = [
            self._corner(each, each.attributes["point"].split(",")[1::-1]) for each in links
        ] or list(map(self._placed, event.find("vertex")))
        if len(corners) > 1:
            closed = corners[0] == corners[-1] or _attribute(event, "polyline", "closed") == "true"
            is_polygon = closed or event.attributes.get("type") == "u-d-r"
            yield "polygon" if is_polygon else "line", [corners], ()
            return
        # A circle may have several rings. Those, and an ellipse, count as the circle around them.
        for number, ring in enumerate(event.find("ellipse"), 1):
            for axis in ("major", "minor"):
                if size := ring.attributes.get(axis):
                    properties[f"{axis} radius of ring {number} (m)"] = re.sub(
                        r"\.\d{3}$", r"\g<0>0", size
                    )
        for point in event.find("point"):
            yield "point", [[self._placed(point)]], (event.attributes.get("time", ""),)


def _attribute(record: _Element, tag: str, name: str) -> str:
    return next((str(each.attributes.get(name, "")) for each in record.find(tag)), "")


def _tuples(text: str, single: bool) -> list[list[str]]:
    """The numbers of each corner. A space parts two corners, but people put commas there too."""
    words = " ".join(text.split()).replace(" ,", ",").replace(", ", ",").split()
    tuples = [word.strip(",").split(",") for word in words]
    if len(tuples) == 1 and len(run := tuples[0]) >= 6 and not single:
        for size in (3, 2):
            axes = [run[at::size] for at in (0, 1)]
            with contextlib.suppress(ValueError):
                # Cut in the wrong places, the corners would be far apart, or have lost decimals.
                close = all(np.ptp(np.array(axis, float)) < 5 for axis in axes)
                if len(run) % size == 0 and close and all("." in "".join(axis) for axis in axes):
                    return [run[at : at + size] for at in range(0, len(run), size)]
    return tuples


def _properties(record: _Element) -> dict[str, str]:
    properties = {}
    for block in record.children:
        if block.tag == "type":
            properties["type"] = block.text
        elif block.tag in ("extendeddata", "extensions"):
            properties.update({each.tag: each.text for each in block.children if each.text})
            for item in block.find("data", "simpledata"):
                properties[item.attributes.get("name", "")] = item.child_text("value") or item.text
    return properties
