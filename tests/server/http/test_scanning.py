import asyncio
import threading

import httpx
import pytest
from tests.server import rig

import lumastack
from lumastack_formats.layers.scan_plan import ScanOptions
from lumastack_formats.layers.schedule import Schedule
from lumastack_server.app import create_app
from lumastack_server.http.routes import scanning
from lumastack_server.settings import load_settings
from lumastack_server.streams.hub import Hub
from lumastack_solvers.scanning.plan import plan_scan

OPTIONS = {"luminance": 0.25, "slots": 12, "addressing_ms": 6, "response_ms": 4}
REQUEST = {"display": rig.PROFILE, **OPTIONS}


def test_the_route_answers_with_the_plan(server):
    answer = server.http.post("/v1/scan", json=REQUEST).json()
    expected = plan_scan(rig.DISPLAY, ScanOptions(**OPTIONS))
    assert answer["optimal"] == pytest.approx(expected.optimal.model_dump())
    assert Schedule(**answer["schedule"]) == expected.schedule
    documented = server.http.get("/openapi.json").json()["paths"]["/v1/scan"]["post"]
    schema = documented["requestBody"]["content"]["application/json"]["schema"]
    assert {"display", *OPTIONS} < set(schema["properties"])


def test_the_client_gets_the_plan_that_is_made_locally(server):
    client = lumastack.Client(server.url)
    remote, local = (
        each.scan(rig.PROFILE, slots=12, response_ms=2) for each in (client, lumastack)
    )
    assert remote == local
    assert list(remote.assumed) == ["addressing_ms"]
    with pytest.raises(lumastack.InputError, match="did you mean 'luminance'"):
        client.scan(rig.PROFILE, luminace=0.4)


@pytest.mark.parametrize(
    ("body", "status", "words"),
    [
        ({"json": {"display": "cascaded-512p"}}, 422, "panel.layers = 1"),
        ({"json": REQUEST | {"display": "profile.toml"}}, 422, "unknown display"),
        ({"json": REQUEST | {"slots": 10**6}}, 422, "2160"),
        ({"json": REQUEST | {"slot": 3}}, 422, "did you mean 'slots'"),
        ({"json": [1]}, 422, "table of keys"),
        ({"content": b"display=tiny"}, 422, "not JSON"),
        ({"content": b" " * (2**26 + 1)}, 413, "LUMASTACK_MAX_PROFILE_BYTES"),
    ],
)
def test_a_bad_request_is_refused(server, body, status, words):
    response = server.http.post("/v1/scan", **body)
    assert response.status_code == status
    assert words in response.json()["detail"]


def test_the_server_answers_while_it_plans(monkeypatch):
    started, answered = threading.Event(), threading.Event()

    def held_plan(*arguments):
        started.set()
        assert answered.wait(rig.PATIENCE)
        return plan_scan(*arguments)

    async def ask_both():
        settings = load_settings()
        transport = httpx.ASGITransport(create_app(None, Hub(settings), settings))
        async with httpx.AsyncClient(transport=transport, base_url="http://127.0.0.1") as http:
            planning = asyncio.create_task(http.post("/v1/scan", json=REQUEST))
            await asyncio.to_thread(started.wait, rig.PATIENCE)
            health = await http.get("/healthz")
            answered.set()
            return health.status_code, (await planning).status_code

    monkeypatch.setattr(scanning, "plan_scan", held_plan)
    assert asyncio.run(ask_both()) == (200, 200)
