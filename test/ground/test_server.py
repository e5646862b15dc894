import asyncio

import aiohttp
import pytest
from ground.scene import Scene, ask, mbtiles, png, served

from uav_deploy_ros.ground.commands import Answer, OperatorCommand
from uav_deploy_ros.ground.guard import Guard
from uav_deploy_ros.ground.live import Live
from uav_deploy_ros.ground.server import listen
from uav_deploy_ros.ground.tiles import Tiles
from uav_deploy_ros.model.errors import InputError, RunError

HOLD = "/api/commands/hold"
UPGRADE = {
    "Connection": "Upgrade",
    "Upgrade": "websocket",
    "Sec-WebSocket-Version": "13",
    "Sec-WebSocket-Key": "MDEyMzQ1Njc4OWFiY2RlZg==",
}
DOORS = [("GET", "/"), ("GET", "/static/main.js"), ("GET", "/api/state"), ("POST", HOLD)]


@pytest.fixture(scope="module")
def station():
    """One scene behind two servers: one with loopback's rules, and one with a network's."""
    scene = Scene()
    with served(Live(scene)) as port, served(Live(scene), Guard("0.0.0.0", "sesame")) as guarded:
        yield scene, port, guarded


@pytest.fixture
def scene(station):
    station[0].sent.clear()
    station[0].answer = Answer(True, "very well")
    return station[0]


@pytest.fixture
def port(station):
    return station[1]


@pytest.fixture
def guarded(station):
    return station[2]


def statuses(port, headers):
    """Of every kind of request, the WebSocket last."""
    plain = [ask(port, path, method, headers).status for method, path in DOORS]
    return [*plain, ask(port, "/api/stream", headers={**UPGRADE, **headers}).status]


@pytest.mark.parametrize(
    ("path", "command"),
    [
        (HOLD, OperatorCommand("hold")),
        ("/api/uavs/2/return", OperatorCommand("return", 2)),
        ("/api/uavs/3/battery_swapped", OperatorCommand("battery_swapped", 3)),
        ("/api/cells/0/urgent", OperatorCommand("urgent", cell=0)),
    ],
)
def test_a_plain_post_is_a_command(scene, port, path, command):
    response = ask(port, path, "POST")
    assert (response.status, response.content) == (200, {"accepted": True, "message": "very well"})
    assert scene.sent == [command]


@pytest.mark.parametrize(("answered", "status"), [(True, 409), (False, 503)])
def test_a_refusal_differs_from_no_answer(scene, port, answered, status):
    scene.answer = Answer(False, "why not", answered)
    response = ask(port, HOLD, "POST")
    assert (response.status, response.content["message"]) == (status, "why not")


@pytest.mark.parametrize(
    "path",
    [
        "/api/commands/dance",
        "/api/commands/battery_swapped",
        "/api/commands/urgent",
        "/api/uavs/0/land",
        "/api/uavs/4/land",
        "/api/uavs/1/start",
        "/api/cells/25/urgent",
    ],
)
def test_a_command_that_does_not_exist_is_not_sent(scene, port, path):
    assert ask(port, path, "POST").status == 404
    assert scene.sent == []


@pytest.mark.parametrize("extra", [{"path": "/api/commands/land?uav=2"}, {"body": '{"uav": 2}'}])
def test_a_uav_named_in_the_wrong_place_does_not_land_the_swarm(scene, port, extra):
    response = ask(port, **{"path": "/api/commands/land", "method": "POST", **extra})
    assert response.status == 400
    assert "/api/uavs/N/" in response.content["message"]
    assert scene.sent == []


def test_a_link_cannot_command(scene, port):
    assert ask(port, HOLD).status == 405
    assert scene.sent == []


@pytest.mark.parametrize("host", ["127.0.0.1:{}", "localhost:{}", "[::1]:{}", "localhost:9"])
def test_its_own_page_is_let_in_under_any_name_of_loopback(port, host):
    named = host.format(port)
    assert statuses(port, {"Host": named, "Origin": f"http://{named}"}) == [200] * 4 + [101]


@pytest.mark.parametrize(
    "headers",
    [
        {"Origin": "http://other.example"},
        {"Origin": "null"},
        {"Origin": "http://127.0.0.1:1"},
        {"Host": "other.example"},
        {"Host": "other.example", "Origin": "http://other.example"},
        {"Host": "127.0.0.1.other.example"},
        {"Host": "other.example@localhost"},
        {"Host": "localhost:port"},
        {"Host": ""},
    ],
)
def test_a_foreign_origin_or_host_is_refused_everywhere(scene, port, guarded, headers):
    assert statuses(port, headers) == [403] * 5
    assert statuses(guarded, {**headers, "Authorization": "Bearer sesame"}) == [403] * 5
    assert scene.sent == []


@pytest.mark.parametrize(
    "headers", [{}, {"Authorization": "Bearer sésame"}, {"Cookie": "a=sesame"}]
)
def test_off_loopback_nothing_is_served_without_the_token(scene, guarded, headers):
    assert statuses(guarded, headers) == [403] * 5
    assert scene.sent == []


def test_the_token_works_as_a_header_and_as_the_cookie_that_the_address_sets(guarded):
    cookie = ask(guarded, "/?token=sesame").headers["Set-Cookie"]
    assert "HttpOnly" in cookie
    assert "SameSite=Strict" in cookie
    for headers in ({"Cookie": cookie.split(";")[0]}, {"Authorization": "Bearer sesame"}):
        assert statuses(guarded, headers) == [200] * 4 + [101]


def test_it_will_not_listen_off_loopback_without_a_token():
    with pytest.raises(InputError, match="needs a token"):
        Guard("0.0.0.0")


def test_the_page_cannot_be_framed_and_serves_only_its_own_files(port):
    assert "frame-ancestors 'none'" in ask(port, "/").headers["Content-Security-Policy"]
    assert ask(port, "/static/..%2Fserver.py").status == 404


def test_a_busy_port_is_named(port):
    with pytest.raises(RunError, match=f"port {port} .*--ui-port"):
        listen("127.0.0.1", port)


def test_a_stalled_page_gets_no_backlog_and_holds_up_no_other():
    scene = Scene()

    async def frame(page):
        await page.send_str("next")
        return await page.receive_json(timeout=20)

    async def watch(address):
        async with aiohttp.ClientSession() as session:
            stalled, lively = [await session.ws_connect(address) for _ in range(2)]
            assert "site" in await frame(stalled)
            for served_now in range(1, 5):
                scene.at(100.0 + served_now, clients_served=served_now)
                while (await frame(lively)).get("clients_served") != served_now:
                    pass
            return await frame(stalled)

    with served(Live(scene)) as port:
        news = asyncio.run(watch(f"ws://127.0.0.1:{port}/api/stream"))
    assert news["clients_served"] == 4
    assert "site" not in news


def test_tiles_count_from_the_north_and_their_credit_is_text(tmp_path):
    credit = '<a href="x">&copy; Mappers</a>'
    path = mbtiles(tmp_path / "a map?.mbtiles", [(2, 1, 3, png("green"))], credit)
    with served(Live(Scene()), tiles=Tiles(path)) as port:
        assert ask(port, "/tiles/2/1/0").content == png("green")
        assert [ask(port, f"/tiles/{at}").status for at in ("2/1/3", "99/0/0")] == [404, 404]
        described = ask(port).content["tiles"]
    assert described == {"min_zoom": 2, "max_zoom": 2, "attribution": "© Mappers"}


@pytest.mark.parametrize(
    ("make", "complaint"),
    [
        (lambda path: None, "no such file"),
        (lambda path: path.write_text("not a database, but long enough"), "not an MBTiles file"),
        (lambda path: mbtiles(path, []), "holds no tiles"),
        (lambda path: mbtiles(path, [(0, 0, 0, b"\x1f\x8b")]), "vector tiles are not drawn"),
    ],
)
def test_a_bad_tile_file_is_named_with_the_cure(tmp_path, make, complaint):
    make(tmp_path / "map.mbtiles")
    with pytest.raises(InputError, match=f"map.mbtiles: .*{complaint}"):
        Tiles(tmp_path / "map.mbtiles")
