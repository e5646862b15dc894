import math

import pytest

from uav_deploy_ros.importers.typed import typed_place
from uav_deploy_ros.model.geo.geodesy import MapFrame

NEAR, PIN = MapFrame(47.397742, 8.545594), MapFrame(47.399, 8.54706)


def miss_m(place, pin=PIN):
    return math.hypot(*pin.to_map(place.latitude, place.longitude, 0.0)[:2])


@pytest.mark.parametrize(
    "text",
    [
        "47.39900, 8.54706",
        "we are 5 at (47.39900,8.54706). Hurry",
        "house 12 47.39900 8.54706 2nd floor",
        "47,39900, 8,54706",
        "47,39900,8,54706",
        "\u200f۴۷٫۳۹۹۰۰، ۸٫۵۴۷۰۶",  # noqa: RUF001
        "４７．３９９００，８．５４７０６",  # noqa: RUF001
        "n 47.39900 e 8.54706",
        "E8.54706 N47.39900",
        "N: 47.39900, E: 8.54706",
        "47.39900° N, 8.54706° E",
        "Latitude: 47.39900\nLongitude: 8.54706",
        "47.39900, 8.54706 w domu",
        "47°23′56″N 8°32′49″E",
        "47°23’56.4” N, 8°32’49.4” E",
        "N 47° 23.940' E 008° 32.824'",
        "47 23 56.4 N 8 32 49.4 E",
        "北緯47度23分56秒 東経8度32分49秒",
        "8fvc9gxw+jr",
        "9GXW+JR Zürich",
        "https://plus.codes/8FVC9GXW%2BJR",
        "32T 465820 5249612",
        "32T MT 65820 49612",
        "geo:47.399,8.54706?z=17",
        "https://maps.google.com/?q=47.399%2C8.54706",
        "https://maps.apple.com/?ll=47.399,8.54706&q=Pin",
        "https://www.openstreetmap.org/?mlat=47.399&mlon=8.54706#map=17/47.390/8.540",
        "see https://www.google.com/maps/place/X/@47.39,8.54,16z/data=!8m2!3d47.399!4d8.54706?e=1",
    ],
)
def test_a_place_is_read_as_people_type_and_paste_it(text):
    place = typed_place(text, NEAR, 2000)
    assert miss_m(place) < place.radius_m < 35


@pytest.mark.parametrize(
    "text",
    [
        "house 47, floor 8",
        "8.54706, 47.39900",
        "-47.39900, 8.54706",
        "47.39900 S 8.54706 E",
        "47.39900 N 8.54706 N",
        "147.39900, 8.54706",
        "47.4, 8.5",
        "99.9999, 999.9999",
        "https://www.google.com/maps/@47.39603,8.54121,16z",
        "32T ZZ 65820 49612",
        "99T 465820 5249612",
        "47 " * 333,
    ],
    ids=lambda text: text[:24],
)
def test_other_numbers_far_places_and_the_centre_of_a_view_are_passed_over(text):
    assert typed_place(text, NEAR, 2000) is None


def test_few_digits_give_a_wide_circle():
    assert typed_place("47.399, 8.547", NEAR, 2000).radius_m == 111


@pytest.mark.parametrize("text", ["-33.44890, -70.66930", "33°26'56.0\"S 70°40'09.5\"W", "H82J+C7"])
def test_the_south_and_the_west(text):
    pin = MapFrame(-33.4489, -70.6693)
    assert miss_m(typed_place(text, MapFrame(-33.44, -70.66), 2000), pin) < 15


def test_each_typed_sample(shared):
    files = list((shared / "field-inputs").glob("typed-*.txt"))
    assert max(miss_m(typed_place(f.read_text("utf-8"), NEAR, 2000)) for f in files) < 15
