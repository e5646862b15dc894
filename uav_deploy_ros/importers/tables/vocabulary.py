"""What the name of a column or a property says that it holds."""

import re
import unicodedata
from collections.abc import Iterable
from functools import lru_cache

from uav_deploy_ros.importers.units import BYTES_MB, LENGTHS_M, TIMES_S

SURE, LIKELY, GUESSED = 2, 3, 4
"""Ranks of a name. The documented one is 0. Beyond `SURE`, the values must fit the role too."""


def plain(text: str) -> str:
    """In small letters, without accents."""
    letters = unicodedata.normalize("NFKD", text)
    return "".join(letter for letter in letters if not unicodedata.combining(letter)).casefold()


def _set(words: str) -> frozenset[str]:
    return frozenset(plain(words).split())


_PEOPLE = "clients people persons users population occupants residents personen personas personnes"
_NAMES = {
    "latitude": "latitude lat lattitude latitud latitudine breite breitengrad breedtegraad "
    "szerokosc enlem lintang широта 纬度 緯度 위도 北纬 北緯 南纬 南緯",
    "longitude": "longitude lon long lng longtitude longitud longitudine lange laenge langengrad "
    "laengengrad lengtegraad dlugosc długosc boylam bujur долгота довгота 经度 經度 経度 경도 "
    "东经 東経 西经 西経",
    "x_m": "xm eastm xmetres xmeters",
    "y_m": "ym northm ymetres ymeters",
    "x": "x xcoord xcoordinate pointx",
    "y": "y ycoord ycoordinate pointy",
    "easting": "easting eastingm east e utme utmx utmeasting rechtswert",
    "northing": "northing northingm north n utmn utmy utmnorthing hochwert",
    "position": "coordinates coordinate coords position location gps wkt geometry geom latlon "
    "latlng latlong latitudelongitude lonlat lnglat longlat longitudelatitude mgrs usng utm "
    "utmref geopoint gridref gridreference thegeom koordinaten coordonnees coordenadas "
    "grid geolocation standort ubicacion localisation centroid",
    "crs": "crs epsg srid",
    "utm_zone": "utmzone zone gridzone",
    "count": f"count counts headcount quantity qty anzahl cantidad 人数 количество {_PEOPLE}",
    "data_mb": "datamb datasizemb sizemb datavolumemb megabytes mb",
    "id": "id client clientid user userid track trackid device deviceid person personid name",
    "slot": "slot step",
    "time": "time times ts timestamp datetime seconds t zeit uhrzeit heure hora epoch when",
    "date": "date day datum fecha jour",
}
_ROLES = {name: role for role, names in _NAMES.items() for name in _set(names)}
_COUNTED = re.compile(
    rf"(number|num|no|n|total|est|estimated)?(of)?({_PEOPLE.replace(' ', '|')}|client|user|person)"
    r"(count)?"
)
PEOPLE = _set(
    f"{_PEOPLE} count headcount individuals individual ind indiv inhabitants pop pers pax ppl "
    "souls "
    "survivors evacuees refugees idps beneficiaries victims casualties patients affected members "
    "einwohner betroffene bewohner menschen personenzahl personenanzahl einwohnerzahl anzahl "
    "habitants individus effectif habitantes individuos afectados damnificados poblacion pessoas "
    "populacao persone abitanti popolazione inwoners mensen osoby osob kisi nufus jiwa orang "
    "penduduk человек людей население жителей 人数 人口 인원"
)
_FILLERS = _set(
    "number num no nr nb n total tot est estimated approx of de di d the in need displaced "
    "stranded present at site here nombre numero zahl der gesamt jumlah aantal liczba sayisi "
    "affectees afectadas afetadas betroffener количество число"
)
_HOUSEHOLDS = _set("household households hh family families haushalte menages hogares familias")
_NOT_A_COUNT = _set(
    "id fid uid uuid objectid index idx code postcode zip name type age year date time timestamp "
    "phone tel mobile contact alt altitude ele elevation height z accuracy precision hdop speed "
    "heading radius epsg version draworder visibility tessellate extrude opacity stroke rotation "
    "row slot"
)
_NOT_A_TOTAL = _NOT_A_COUNT | _set("percent pct share rate ratio density per km2")
_OF_ANYTHING = _set("count anzahl affected")
_NOT_A_PLACE = _set("error err accuracy precision sd std name term how altitude")
_DATA = _set("data size volume datasize payload upload download traffic demand")
_WHO = _set("id fid name team callsign unit device tracker imei mmsi track person user folder")
_PLACE_NAMES = _set(
    "name placename nom nombre nome naam nazwa nama название назва имя 名称 名前 이름"
)
_KINDS_OF_PLACE = _set(
    "place village hamlet settlement locality community town shelter camp site label title "
    "ort ortschaft dorf lieu localite hameau lugar localidad aldea comunidad localita desa"
)
_PARTS = {
    "minutes": re.compile(r"m|mm|mins?|minu\w+|мин\w*|分"),
    "seconds": re.compile(r"s|ss|se[ck]s?|se[ckg][ou]nd\w*|seg|сек\w*|秒"),
    "side": re.compile(r"hemi?|hemisph\w+|hemisferio|dir|direction|ref|ns|ew|quadrant"),
}
_DEGREES = re.compile(r"d|dd|deg\w*|grad\w*|dms|ddm")
HXL_TAG = re.compile(r"#[a-z][a-z0-9_]*( ?\+ ?[a-z][a-z0-9_]*)*", re.IGNORECASE)


@lru_cache(maxsize=4096)
def words_of(name: str) -> tuple[str, ...]:
    """A name's words, however they are joined. Of a long question, the end."""
    name = re.sub(r"(?<=[a-z])(?=[A-Z])(?!B\b)", " ", name[-200:])
    name = re.sub(r"(?<![^\W_])(\"|″|'')(?!\w)", " sec ", name)
    name = re.sub(r"(?<![^\W_])['′’](?!\w)", " min ", name).replace("%", " percent ")
    name = re.sub(r"(?i)\b(n ?/ ?s|e ?/ ?[wo]|north ?/ ?south|east ?/ ?west)\b", " ns ", name)
    return tuple(re.findall(r"[^\W_]+", plain(name)))


def part_of(name: str) -> str | None:
    """Whether a column holds only the `minutes`, `seconds` or `side` of an angle."""
    words = words_of(name)
    if any(map(_DEGREES.fullmatch, words)):
        return None
    return next((part for part, word in _PARTS.items() if any(map(word.fullmatch, words))), None)


@lru_cache(maxsize=4096)
def role_of(name: str) -> tuple[str, int] | None:
    """What a column or property holds, and the rank of that name for it."""
    words = words_of(name)
    joined = "".join(words)
    if not joined:
        return None
    if "+" in name and HXL_TAG.fullmatch(name.strip()) and words[0] != "geo":
        whole = {"ind", "individuals", "total", "all", "num", "idps", "refugees", "displaced"}
        people = words[0] in ("affected", "population", "inneed") and whole.issuperset(words[1:])
        return ("count", SURE) if people else None
    if joined in _ROLES:
        return _ROLES[joined], int("_".join(words) != _ROLES[joined])
    if _COUNTED.fullmatch(joined) and joined not in ("client", "user", "person"):
        return "count", SURE
    return _place(words) or _quantity(words, "(" in name) or _people(words)


def _place(words: tuple[str, ...]) -> tuple[str, int] | None:
    if _NOT_A_PLACE.intersection(words[-5:]):
        return None
    named = words if len(words) <= 5 else (words[0], words[-1])
    axes = {_ROLES.get(word.removesuffix("e7")) for word in named} & {"latitude", "longitude"}
    if len(axes) == 2:
        return "position", SURE
    if axes:
        return str(axes.pop()), GUESSED if part_of(" ".join(words)) else SURE + (len(words) > 5)
    if len(words) == 2 and words[0] in ("x", "y", "east", "north") and words[1] in LENGTHS_M:
        return ("x_m" if words[0] in ("x", "east") else "y_m"), SURE
    for role, letter in (("easting", "x"), ("northing", "y")):
        if role in words or (words[0] == "utm" and (letter in words or role[0] in words)):
            return role, SURE
    if any(_ROLES.get(word) == "position" or word == "coord" for word in (words[0], words[-1])):
        return "position", GUESSED
    return None


def _quantity(words: tuple[str, ...], bracketed: bool) -> tuple[str, int] | None:
    if _DATA.intersection(words[:-1]) and (words[-1] in BYTES_MB or words[0] == "data"):
        return ("data_mb", SURE) if words[-1] in BYTES_MB or bracketed else None
    if words in (("data",), ("data", "size"), ("data", "volume")):
        return "data_mb", GUESSED
    if _ROLES.get(words[0]) == "time" and (bracketed or words[-1] in TIMES_S):
        return "time", SURE
    if {"time", "timestamp", "datetime", "elapsed"}.intersection(words) and "zone" not in words:
        return "time", LIKELY
    if "date" in words:
        return "date", LIKELY
    return ("id", LIKELY) if _WHO.intersection(words) and len(words) <= 4 else None


def _people(words: tuple[str, ...]) -> tuple[str, int] | None:
    rest = set(words) - PEOPLE - _FILLERS
    if "size" in rest and rest - {"size"} <= {"group", "party", *_HOUSEHOLDS} and len(rest) == 2:
        return "count", LIKELY
    if "".join(words) in ("inneed", "hhsize"):
        return "count", LIKELY
    if words == ("total",):
        return "count", GUESSED
    if not (PEOPLE - _OF_ANYTHING if rest else PEOPLE).intersection(words) or rest & _NOT_A_TOTAL:
        return None
    return "count", GUESSED if rest else LIKELY


def naming(headers: Iterable[str]) -> str | None:
    """The column that names a row's place, if any: a name alone, or else that of a place."""

    def rank(header: str) -> int:
        words = set(words_of(header))
        if words and words <= _PLACE_NAMES | _KINDS_OF_PLACE | _set("of the de du del"):
            return 0 if words & _PLACE_NAMES else 1 if words & _KINDS_OF_PLACE else 3
        return 2 if words & _PLACE_NAMES and len(words) <= 3 else 3

    return min((header for header in headers if rank(header) < 3), key=rank, default=None)


def may_count(name: str) -> bool:
    """False for a name that is known to stand for something other than a number of people."""
    words = words_of(name)
    return _NOT_A_COUNT.isdisjoint(words) or not PEOPLE.isdisjoint(words)
