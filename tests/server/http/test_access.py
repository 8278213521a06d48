import json
import logging
import re
import socket

import httpx
import pytest
import trustme
from tests.server import rig
from websockets.exceptions import InvalidStatus

import lumastack
from lumastack.cli.app import run
from lumastack_formats.errors import InputError, LumastackError
from lumastack_server.http.tls import server_context
from lumastack_server.serving import serve
from lumastack_server.settings import load_settings
from lumastack_server.telemetry import logs

WRITE, READ = "write-s3cret", "read-s3cret"
FRIEND = "https://studio.example"


def bearer(token):
    return {"Authorization": f"Bearer {token}"}


@pytest.fixture(scope="module")
def pems(tmp_path_factory):
    folder, authority = tmp_path_factory.mktemp("tls"), trustme.CA()
    issued = authority.issue_cert("127.0.0.1")
    authority.cert_pem.write_to_path(folder / "ca.pem")
    issued.cert_chain_pems[0].write_to_path(folder / "server.pem")
    issued.private_key_pem.write_to_path(folder / "key.pem")
    return folder


@pytest.fixture(scope="module")
def guarded(pems):
    with rig.running_server(
        pems / "data",
        WRITE,
        ca_file=pems / "ca.pem",
        read_token=READ,
        tls_certificate=pems / "server.pem",
        tls_key=pems / "key.pem",
        allowed_hosts="Render.example",
        allowed_origins=f"{FRIEND}/, http://localhost:5173",
        log_level="debug",
    ) as server:
        yield server


def handshake(server, role, **arguments):
    try:
        with server.socket("door", role, **arguments):
            return 101
    except InvalidStatus as refusal:
        return refusal.response.status_code


def test_the_read_only_token_looks_and_changes_nothing(guarded, pems, still):
    reader = lumastack.Client(guarded.url, READ, ca_file=pems / "ca.pem")
    writer = lumastack.Client(guarded.url, WRITE, ca_file=pems / "ca.pem")
    job = writer.cancel(writer.submit(still, rig.DISPLAY, quality="realtime"))
    for change in (
        lambda: reader.submit(still, rig.DISPLAY),
        lambda: reader.cancel(job),
        lambda: reader.delete(job),
        lambda: reader.end_stream("wall"),
        lambda: reader.publish("wall/subscribe", rig.DISPLAY).__enter__(),
    ):
        with pytest.raises(LumastackError, match="read-only"):
            change()
    assert reader.job(job).status == job.status
    assert handshake(guarded, "subscribe", subprotocols=["bearer", READ]) == 101
    assert handshake(guarded, "publish", subprotocols=["bearer", READ]) == 403


def test_every_route_but_the_public_ones_needs_a_token(guarded):
    paths = guarded.http.get("/openapi.json").json()["paths"]
    answers = {
        (verb, path): guarded.http.request(verb, path).status_code
        for path in paths
        for verb in paths[path]
    }
    assert len(answers) > 10
    assert {key for key, status in answers.items() if status != 401} == {
        ("get", "/healthz"),
        ("get", "/readyz"),
        ("get", "/v1/access"),
    }


def test_a_caller_is_told_what_its_token_allows(guarded, server):
    for token, read, write in [(WRITE, True, True), (READ, True, False), ("wrong", False, False)]:
        answer = guarded.http.get("/v1/access", headers=bearer(token))
        assert answer.json() == {"read": read, "write": write}
    assert guarded.http.get("/v1/access").json() == {"read": False, "write": False}
    assert server.http.get("/v1/access").json() == {"read": True, "write": True}
    assert guarded.http.get("/docs/%2e%2e/v1/jobs").status_code == 404


def test_the_agent_and_the_command_line_work_over_tls(guarded, pems, monkeypatch, capsys):
    monkeypatch.setenv("LUMASTACK_CA_FILE", str(pems / "ca.pem"))
    where = ["--server", guarded.url, "--token", READ, "--json"]
    with lumastack.Client(guarded.url, WRITE).publish("wall", rig.DISPLAY) as publisher:
        publisher.send(rig.picture())
        assert run(["agent", "--stream", "wall", "--virtual", "--frames", "1", *where]) == 0
    assert json.loads(capsys.readouterr().out)["frames"] == 1
    assert run(["jobs", *where]) == 0


@pytest.mark.parametrize("call", [lambda c: c.methods(), lambda c: c.subscribe("wall")])
def test_each_way_that_tls_fails_names_its_cure(guarded, server, call):
    for client, cure in (
        (lumastack.Client(guarded.url, READ), "LUMASTACK_CA_FILE"),
        (lumastack.Client(guarded.url.replace("https", "http")), "write https://"),
        (lumastack.Client(server.url.replace("http", "https")), "write http://"),
    ):
        with pytest.raises(LumastackError, match=cure):
            call(client)


def test_files_that_are_no_certificate_are_named(pems):
    for name, reason in (("key.pem", "no certificate"), ("absent.pem", "No such file")):
        with pytest.raises(InputError, match=f"{name}.*{reason}"):
            lumastack.Client("https://127.0.0.1", ca_file=pems / name)
    with pytest.raises(InputError, match="that match"):
        server_context(load_settings(tls_certificate=pems / "ca.pem", tls_key=pems / "key.pem"))


def test_a_page_from_elsewhere_can_neither_post_nor_open_a_stream(server, still):
    for origin in ("https://other.example", "null", "http://127.0.0.1:1", f"{server.url}.example"):
        refusal = server.post(still, headers={"Origin": origin})
        assert refusal.status_code == 403
        assert "LUMASTACK_ALLOWED_ORIGINS" in refusal.json()["detail"]
        assert handshake(server, "publish", origin=origin) == 403
        assert handshake(server, "subscribe", origin=origin) == 403
    assert server.post(b"text", headers={"Origin": server.url}).status_code == 422
    assert handshake(server, "subscribe", origin=server.url) == 101


def test_an_allowed_origin_may_read_answers_and_still_needs_the_token(guarded):
    asking = {"Origin": FRIEND, "Access-Control-Request-Method": "DELETE"}
    assert guarded.http.options("/v1/jobs/1", headers=asking).is_success
    assert guarded.http.get("/v1/streams", headers={"Origin": FRIEND}).status_code == 401
    answer = guarded.http.get("/v1/streams", headers={"Origin": FRIEND, **bearer(READ)})
    assert (answer.status_code, answer.headers["Access-Control-Allow-Origin"]) == (200, FRIEND)
    unencrypted = guarded.url.replace("https", "http")
    assert guarded.http.get("/healthz", headers={"Origin": unencrypted}).status_code == 403


def test_only_addresses_and_known_names_pass_as_the_host(server, guarded):
    def status(of, host):
        return of.http.get("/healthz", headers={"Host": host}).status_code

    for host in ("localhost:8000", "LOCALHOST.", "[::1]:8000", "127.0.0.2"):
        assert status(server, host) == 200
    for host in ("render.example", "127.0.0.1.example", "localhost@other.example", "[x]", ""):
        assert status(server, host) in (400, 421)
    assert status(guarded, "render.example:443") == status(guarded, socket.gethostname()) == 200
    assert status(guarded, "other.example") == 421


@pytest.mark.parametrize(
    ("given", "words"),
    [
        ({"read_token": "a"}, "LUMASTACK_TOKEN"),
        ({"read_token": "a", "token": "a"}, "different"),
        ({"tls_key": "key.pem"}, "certificate"),
        ({"allowed_hosts": "*"}, "LUMASTACK_TOKEN"),
        ({"allowed_hosts": "render:8000"}, "no port"),
        ({"allowed_origins": "*"}, "https://example.org"),
    ],
)
def test_settings_that_would_guard_nothing_are_refused(given, words, monkeypatch):
    monkeypatch.setattr(socket, "create_server", lambda *_, **__: pytest.fail("it listened"))
    with pytest.raises(InputError, match=words):
        serve(load_settings(port=0, **given))


def test_the_log_is_a_json_line_an_event_and_holds_no_token(guarded):
    guarded.http.get(f"/v1/streams?token={WRITE}", headers=bearer("mistyped-s3cret"))
    handshake(guarded, "subscribe", subprotocols=["bearer", READ])
    guarded.http.get(f"/v1/jobs/{WRITE}%0A%1B[2J", headers=bearer(WRITE))
    log = guarded.data_dir.with_suffix(".log").read_text()
    assert "s3cret" not in log
    events = [json.loads(line) for line in log.splitlines()]
    requests = {(e["method"], e["path"], e["status"]) for e in events if e["event"] == "request"}
    assert requests >= {
        ("GET", "/v1/streams", 401),
        ("WEBSOCKET", "/v1/streams/door/subscribe", 101),
        ("GET", "/v1/jobs/[token]\n\x1b[2J", 404),
    }


def test_logfmt_keeps_a_traceback_and_users_text_on_one_line():
    error = ValueError(f"{WRITE}\r\nlevel=info \x1b[2J")
    failure = (ValueError, error, None)
    record = logging.LogRecord("name", logging.ERROR, "", 0, "job %s", ("a\nb",), failure)
    line = logs.formatter(load_settings(token=WRITE, log_format="logfmt")).format(record)
    assert line.isprintable()
    assert re.match(r'time=\S+ level=error event="job a', line)
    assert "ValueError: [token]" in line


def test_nothing_sent_makes_the_server_read_a_file_or_connect(server, still, clip, tmp_path):
    (tmp_path / "clip.mp4").write_bytes(clip)
    (tmp_path / "still.png").write_bytes(still)
    (tmp_path / "rig.json").write_text(json.dumps(rig.PROFILE))
    (tmp_path / "map.csv").write_text("1,1\n1,1\n")
    with socket.create_server(("127.0.0.1", 0)) as listener:
        url = f"http://127.0.0.1:{listener.getsockname()[1]}/clip.mp4"
        for target in (url, tmp_path / "clip.mp4", tmp_path / "still.png"):
            for name, text in (
                ("a.ffconcat", f"ffconcat version 1.0\nfile '{target}'\n"),
                ("a.m3u8", f"#EXTM3U\n#EXT-X-TARGETDURATION:1\n#EXTINF:1,\n{target}\n"),
                ("a.svg", f'<svg width="9" height="9"><image href="{target}"/></svg>'),
                (str(target), str(target)),
            ):
                assert server.post(text.encode(), name=name).status_code == 422

        def naming(**backlight):
            return json.dumps({**rig.PROFILE, "backlight": rig.PROFILE["backlight"] | backlight})

        table = str(tmp_path / "map.csv")
        for display in (
            url,
            str(tmp_path / "rig.json"),
            naming(uniformity=table),
            naming(leds=table),
            naming(spread={"kind": "measured", "kernel": table, "pitch_px": 4}),
        ):
            assert server.post(still, display=display).status_code == 422
            assert server.http.post("/v1/scan", json={"display": display}).status_code == 422
        listener.setblocking(False)
        with pytest.raises(BlockingIOError):
            listener.accept()


def test_the_studio_is_public_and_its_data_is_not(guarded):
    def status(path, **headers):
        return guarded.http.get(path, headers=headers).status_code

    assert status("/studio/absent.js") == 404
    for path, allowed in (("/v1/samples", 200), ("/v1/jobs/absent/frames/0/seen", 404)):
        assert (status(path), status(path, **bearer(READ))) == (401, allowed)


def test_the_manual_loads_nothing_from_elsewhere(guarded):
    page = guarded.http.get("/docs")
    assert "default-src 'self'" in page.headers["Content-Security-Policy"]
    assert page.headers["X-Content-Type-Options"] == "nosniff"
    links = re.findall(r'(?:src|href)="(.*?)"', page.text)
    assert len(links) == 4
    for link in links:
        assert not httpx.URL(link).host
        assert guarded.http.get(page.url.join(link)).is_success
