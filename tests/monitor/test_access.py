"""Who is let in, and what a client that misbehaves can do."""

import asyncio
from http.client import HTTPConnection

import aiohttp
import pytest
from real_parts import PATIENCE_S
from real_parts.live_process import Live

from rtsep.cli.main import run
from rtsep.monitor.access import TOKEN_VARIABLE, Access

pytestmark = pytest.mark.xdist_group("jack")
UPGRADE = {
    "Connection": "Upgrade",
    "Upgrade": "websocket",
    "Sec-WebSocket-Version": "13",
    "Sec-WebSocket-Key": "MDEyMzQ1Njc4OWFiY2RlZg==",
}


@pytest.fixture(scope="module")
def live(server):
    with Live(server, "--monitor", 0, env={TOKEN_VARIABLE: "sesame"}) as live:
        live.host = live.wait_for_line(r"Monitor: http://(127.0.0.1:\d+)/\?token=sesame")[1]
        yield live


def converse(live, talk):
    async def connected():
        async with (
            asyncio.timeout(PATIENCE_S),
            aiohttp.ClientSession() as client,
            client.ws_connect(f"ws://{live.host}/socket?token=sesame") as page,
        ):
            return await talk(page)

    return asyncio.run(connected())


@pytest.mark.parametrize(
    ("path", "headers", "status"),
    [
        ("/?token=sesame", {}, 200),
        ("/?token=sesame", {"Host": "localhost:9"}, 200),
        ("/socket?token=sesame", UPGRADE, 101),
        ("/", {}, 403),
        ("/socket?token=s%C3%A9same", UPGRADE, 403),
        ("/socket?token=sesame", UPGRADE | {"Origin": "http://other.example"}, 403),
        ("/socket?token=sesame", UPGRADE | {"Origin": "http://127.0.0.1:9"}, 403),
        (
            "/socket?token=sesame",
            UPGRADE | {"Host": "a.example", "Origin": "http://a.example"},
            403,
        ),
        ("/..%2Fserver.py", {}, 404),
    ],
)
def test_host_origin_and_token_are_checked(live, path, headers, status):
    connection = HTTPConnection(live.host, timeout=PATIENCE_S)
    connection.request("GET", path, headers=headers)
    assert connection.getresponse().status == status
    connection.close()


def test_only_loopback_goes_without_a_token():
    assert Access("127.0.0.1", 4080).is_our_token("")
    first, second = Access("0.0.0.0", 4080), Access("0.0.0.0", 4080)  # nothing is bound here
    token = first.url.partition("?token=")[2]
    assert first.is_our_token(token) and not first.is_our_token("")
    assert not second.is_our_token(token)


def test_a_stuck_page_is_dropped_and_osc_goes_on(live):
    async def never_answer(page):
        count = 0
        async for _ in page:
            count += 1
            assert live.ask("/rtsep/blend") == [1]
        return count

    assert converse(live, never_answer) == 4  # the greeting, and the frames that may be in flight


def test_bad_orders_are_answered_and_change_nothing(live):
    orders = "{", "[" * 1500, "7", '["/rtsep/gain", NaN]', '["/rtsep/gain", []]', '["/rtsep/x", 1]'

    async def misbehave(page):
        for order in orders:
            await page.send_str(order)
            while not (frame := await page.receive_json()).get("outcomes"):
                await page.send_str("seen")
            await page.send_str("seen")
            assert frame["outcomes"][0]["error"]

    converse(live, misbehave)
    assert live.ask("/rtsep/gain") == [0] and "Traceback" not in live.log


@pytest.mark.parametrize(
    ("flags", "port"),
    [("", None), ("--monitor", 4080), ("--monitor --jack", 4080), ("--monitor 9", 9)],
)
def test_the_port_after_monitor_is_optional(monkeypatch, flags, port):
    chosen = []
    monkeypatch.setattr("rtsep.cli.live.perform", chosen.append)
    run(["live", *flags.split()])
    assert chosen[0].monitor == port
