"""What a shape's name, folders, description and properties say that it is."""

import re
from collections.abc import Collection, Iterator
from dataclasses import dataclass
from enum import IntEnum
from functools import lru_cache

from uav_deploy_ros.importers.shapes.features import Feature
from uav_deploy_ros.importers.shapes.radii import stated_sizes
from uav_deploy_ros.importers.tables.vocabulary import plain
from uav_deploy_ros.mission.file.text import quoted

_ZONE = re.compile(
    plain(
        r"\b(no ?(fly|flying|flight|overflight|go|drone|uav|uas|entry)|nfz|tfr|frz"
        r"|(do ?not|don ?t|never) (over)?(fly|enter)|(keep|stay) ?(out|away|clear|off)|off limits"
        r"|out of bounds|not to be flown|avoidance"
        r"|exclusion|excluded?|restricted|restriction|prohibit(ed|ion)|forbidden|avoid|flight ban"
        r"|flugverbot\w*|sperr(gebiet|zone|flache)\w*|verbots\w*|verboten|nicht (uber)?fliegen"
        r"|interdite?|interdiction|proh?ibid[ao]|restringid[ao]|exclusao|no (volar|vuelo)"
        r"|vietat[aoe]|divieto|verboden|vliegverbod\w*|zakaz\w*|запрет\w*|бесполет\w*|заборон\w*"
        r")(s?\b|(zone|area)s?\b)|禁飞|禁飛|飛行禁止|비행 ?금지"
    )
)
_DENIED = re.compile(r"\b(no|non|not|not an?|keine?|sans|sin) $")
_ASIDE = re.compile(r"\b(outside|except|excluding|without|minus|beyond|near|next to|clear of)\b")
_PADDING = re.compile(
    r"\b(zones?|zonas?|areas?|airspaces?|layers?|polygons?|kml|kmz|shp|uas|uav|drones?|flights?"
    r"|the|this|is|an?|de|di|vol|vuelo|volo|survol|here|fence|geofence|)\b|\s"
)
_JOINED = re.compile(r"\b(and|with|und|mit|et|avec|y|con)\b")
_CLASS_KEYS = re.compile(
    r"\b(id|type|typ|tipo|kind|role|zone|class|category|layer|folder|group|restriction|status|use"
    r"|usage|mode|action|fence|access|airspace)s?\b|type$"
)
_ZONE_VALUES = ("exclusive", "req authorisation", "req authorization", "deny", "denied")
_FLY_KEYS = re.compile(r"inclu(sion|sive|ded?)|keep ?in|(can |may )?fly|flyable|(\w+ )?allowed")
_FLOWN = re.compile(r"inclu(sion|sive)|keep ?in|search( area)?|area|fly( zone)?|cell")
_YES, _NO = ("true", "yes", "y", "x", "ja", "oui", "si"), ("false", "no", "n", "nein", "non")


class Mark(IntEnum):
    NONE = 0
    FLOWN = 1
    MENTION = 2
    """A text speaks of a zone, which may be this shape or another."""
    ZONE = 3


@dataclass(frozen=True, order=True)
class Marking:
    mark: Mark
    why: str = ""


def marking(feature: Feature, idle_folders: Collection[str] = ()) -> Marking:
    """The strongest mark that a shape has."""
    if feature.no_fly is not None:
        return Marking(Mark.ZONE if feature.no_fly else Mark.FLOWN, "its kind in the file")
    found = _markings(feature, idle_folders)
    return max(found, key=lambda each: each.mark, default=Marking(Mark.NONE))


def _markings(feature: Feature, idle_folders: Collection[str]) -> Iterator[Marking]:
    if mark := label_mark(feature.name):
        yield Marking(mark, "its name")
    for folder in feature.folders:
        if folder not in idle_folders and (mark := label_mark(folder)):
            joined = _JOINED.search(_spaced(folder))  # As in "Field and no-fly zones".
            yield Marking(Mark.MENTION if joined else mark, f"its folder {quoted(folder)}")
    for key, value in feature.properties.items():
        if value != feature.name and (mark := _property_mark(key, value[:500])):
            yield Marking(mark, f"its property {quoted(key)}")
    if mark := _text_mark(feature.description):
        yield Marking(mark, "its description")


def _spaced(text: str) -> str:
    text = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", text).replace("&", " and ").replace("+", " and ")
    return re.sub(r"[\W\d_]+", " ", plain(text)).strip()


@lru_cache(maxsize=4096)
def label_mark(label: str) -> Mark:
    """Of a short text that names a thing."""
    words = _spaced(label[:500])
    for found in _ZONE.finditer(words):
        before = words[: found.start()]
        if not _DENIED.search(before):
            return Mark.MENTION if _ASIDE.search(before) else Mark.ZONE
    return Mark.NONE


def is_only_a_mark(label: str) -> bool:
    """Whether a text says that this is a zone, and nothing else."""
    words = _ZONE.sub(" ", _spaced(label))
    return label_mark(label) is Mark.ZONE and not _PADDING.sub("", words)


def _text_mark(text: str) -> Mark:
    """Of free text, where "avoid the mast" may well describe the area."""
    mark = Mark.NONE
    for sentence in re.split(r"[\n.;!,]| [-–] ", text) if _ZONE.search(_spaced(text)) else ():
        key, colon, value = sentence.partition(":")
        if not (colon and _spaced(value) in (*_NO, "none", "nil", "n a", "")):
            if is_only_a_mark(key) and not (colon and _spaced(key).endswith("s")):
                return Mark.ZONE
            mark = Mark.MENTION if label_mark(sentence) else mark
    return mark


@lru_cache(maxsize=4096)
def _property_mark(key: str, value: str) -> Mark:
    name, words, number = _spaced(key), _spaced(value), value.strip().removesuffix(".0")
    if words in (*_YES, *_NO) or number in ("0", "1"):
        is_set = words in _YES or number == "1"
        if label_mark(key) is Mark.ZONE or name == "exclusive":
            return Mark.ZONE if is_set else Mark.FLOWN
        if _FLY_KEYS.fullmatch(name):
            return Mark.FLOWN if is_set else Mark.ZONE
    elif _CLASS_KEYS.search(name):
        if words in _ZONE_VALUES or (name, words) == ("restriction", "conditional"):
            return Mark.ZONE
        return Mark.FLOWN if _FLOWN.fullmatch(words) else label_mark(value)
    elif name != "description":
        return _text_mark(value)
    return Mark.NONE


def is_unrestricted(feature: Feature) -> bool:
    """Official files list zones that are only for information."""
    return "NO_RESTRICTION" in map(feature.properties.get, ("restriction", "type"))


def is_zone(feature: Feature) -> bool:
    """Whether a shape is marked as a zone. A point must have a radius too."""
    sized = feature.kind != "point" or bool(stated_sizes(feature))
    return sized and marking(feature).mark is Mark.ZONE


def names_area(name: str) -> bool:
    """Whether a shape's name says that it is where the job is."""
    return bool(
        re.search(
            r"\b(search|se[ck]tor|segment|aoi|survey|suchgebiet|(operat\w+|mission) area)\b",
            _spaced(name),
        )
    )


def names_base(name: str) -> bool:
    """Whether a point's name says that it is the base."""
    return bool(re.fullmatch(r"base( station)?|launch( site| point)?|take-?off|gcs", name.lower()))
