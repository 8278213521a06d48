import shlex
import socket
import tomllib
from pathlib import Path

import pytest
import typer
import yaml
from prometheus_client.parser import text_string_to_metric_families
from tests.server import rig

import lumastack
from lumastack.cli.app import app
from lumastack_server.probe import is_ready
from lumastack_server.settings import Settings, load_settings

ROOT = Path(__file__).parents[3]
SERVICES = yaml.safe_load((ROOT / "docker-compose.yml").read_text())["services"]


def scrape(server):
    return {
        (sample.name.removeprefix("lumastack_"), *sample.labels.values()): sample.value
        for family in text_string_to_metric_families(server.http.get("/metrics").text)
        for sample in family.samples
    }


def test_metrics_count_the_work_that_was_done(server, still):
    rig.eventually(lambda: scrape(server)["ready",])
    before = scrape(server)
    server.finished(server.post(still).json()["id"])
    with lumastack.Client(server.url).publish("counted", rig.DISPLAY) as publisher:
        for index in range(3):
            publisher.send(rig.picture(index))
        rig.eventually(lambda: server.stream("counted")["solved"] == 3)
        server.http.get("/no/such/route")
        after = scrape(server)

    def rise(*key):
        return after[key] - before.get(key, 0)

    assert rise("solve_seconds_count", "stream") == rise("stream_frames_total", "solved") == 3
    assert rise("solve_seconds_count", "job") >= 1
    assert min(rise("solve_seconds_sum", "job"), rise("solve_seconds_sum", "stream")) > 0
    assert rise("http_requests_total", "POST", "/v1/jobs", "202") == 1
    assert rise("http_requests_total", "GET", "none", "404") == 1
    assert min(after["streams",], after["compiled_shapes",]) >= 1
    assert not any("counted" in label or "such" in label for key in after for label in key)
    manual = (ROOT / "docs/guides/deployment.md").read_text()
    for family in text_string_to_metric_families(server.http.get("/metrics").text):
        assert family.name.removesuffix("_created") in manual or "process_" in family.name


def test_the_probe_tells_a_ready_server_from_none(server):
    port = int(server.url.rpartition(":")[2])
    rig.eventually(lambda: is_ready(load_settings(port=port)))
    with socket.socket() as unheard:
        unheard.bind(("127.0.0.1", 0))
        assert not is_ready(load_settings(port=unheard.getsockname()[1]))


def test_every_setting_is_documented():
    manual = (ROOT / "docs/reference/settings.md").read_text()
    assert [name for name in Settings.model_fields if f"_{name.upper()}`" not in manual] == []


@pytest.mark.parametrize("name", SERVICES)
def test_each_service_has_a_real_command_stage_and_packages(name):
    service, project = SERVICES[name], tomllib.loads((ROOT / "pyproject.toml").read_text())
    program, subcommand, *arguments = service["command"]
    if program == "lumastack":
        typer.main.get_command(app).commands[subcommand].make_context(subcommand, arguments)
    stages = (ROOT / service["build"]["dockerfile"]).read_text().split("\nFROM ")
    (stage,) = (s for s in stages if s.startswith(f"runtime AS {service['build']['target']}\n"))
    assert "\nUSER 10001\n" in stage
    known = {*project["project"]["optional-dependencies"], *project["dependency-groups"]}
    packages = shlex.split(service["build"].get("args", {}).get("PACKAGES", ""))
    assert {word for word in packages if not word.startswith("--")} <= known


def test_compose_publishes_only_servers_and_only_on_loopback():
    ports = {name: service["ports"] for name, service in SERVICES.items() if "ports" in service}
    assert {SERVICES[name]["command"][1] for name in ports} == {"serve"}
    assert all(port.startswith("${PUBLISH_ADDRESS:-127.0.0.1}:") for (port,) in ports.values())
    assert [name for name, service in SERVICES.items() if "profiles" not in service] == ["server"]
