"""The server, a publisher and an agent are frozen and stopped, and the page says so in time."""

import json
import re
import time
from contextlib import contextmanager

import pytest
from playwright.sync_api import expect
from tests.server import rig
from tests.server.commands import frozen, running
from tests.server.studio.visits import press, visiting

import lumastack

pytestmark = pytest.mark.slow

GREEN_TEXT = """() => {
    const probe = document.body.appendChild(document.createElement("i"));
    probe.style.color = "var(--good)";
    const green = getComputedStyle(probe).color;
    probe.remove();
    return [...document.querySelectorAll("body *")]
        .filter(element => element.checkVisibility() && getComputedStyle(element).color === green)
        .map(element => element.textContent);
}"""


@pytest.fixture
def publishing(tmp_path):
    (display := tmp_path / "tiny.json").write_text(json.dumps(rig.PROFILE))
    clip = rig.write_clip(tmp_path / "clip.mp4", 20)
    arguments = "--name", "wall", "-d", display, "-m", "rgb-sequential", "--loop"
    return lambda server: running(server, "stream", clip, *arguments, "--reconnect", rig.PATIENCE)


def presenting(server):
    return running(server, "agent", "--stream", "wall", "--virtual")


@contextmanager
def within_ten_seconds(case):
    started = time.monotonic()
    yield
    seconds = time.monotonic() - started
    print(f"{case}: {seconds:.1f} s")
    assert seconds < 10, case


def parts(page):
    """The stream's heading and its own counters, and its agent's section."""
    card = page.get_by_role("article").filter(has_text="wall")
    return card.locator(".heading"), card.locator(".counters").first, card.locator(".subscriber")


def state(part):
    return expect(part.locator(".badge"))


def rate(part):
    return expect(part.locator("div:has(> dt:text-is('Frames a second')) dd"))


def test_a_frozen_and_a_stopped_server(browser, tmp_path, publishing, still):
    with rig.running_server(tmp_path / "data") as server:
        server.finished(server.post(still, method="rgb-sequential").json()["id"])
        with (
            publishing(server),
            presenting(server),
            visiting(browser, server, "#live", ["net::ERR_"]) as live,
            visiting(browser, server, "#jobs", ["net::ERR_"]) as jobs,
        ):
            stream, counters, agent = parts(live)

            def expect_working():
                state(stream).to_have_text("live")
                state(agent).to_have_text("presenting")
                expect(jobs.get_by_role("button", name="Delete")).to_be_enabled()
                for page in (live, jobs):
                    expect(page.get_by_role("alert")).to_have_count(0)
                    rig.eventually(lambda page=page: page.evaluate(GREEN_TEXT))

            def expect_offline():
                state(stream).to_have_text("offline")
                state(agent).to_have_text("offline")
                rate(counters).to_have_text("–")  # noqa: RUF001
                expect(jobs.get_by_role("button", name="Delete")).to_be_disabled()
                for page in (live, jobs):
                    expect(page.get_by_role("alert")).to_have_text("The server is offline.")
                    assert page.evaluate(GREEN_TEXT) == []

            expect_working()
            with frozen(server.process.pid):
                with within_ten_seconds("frozen server"):
                    expect_offline()
                expect(jobs.locator("#jobs-age")).to_have_text(re.compile(r"Updated \d+ s ago"))
            expect_working()
            with within_ten_seconds("stopped server"):
                server.process.terminate()
                expect_offline()


def test_a_frozen_and_a_stopped_agent_and_publisher(browser, server, publishing):
    with visiting(browser, server, "#live", [404]) as page, publishing(server) as publisher:
        stream, counters, agent = parts(page)
        with presenting(server) as presenter:
            state(agent).to_have_text("presenting")
            with frozen(presenter.pid), within_ten_seconds("frozen agent"):
                state(agent).to_have_text("stalled")
                expect(agent).to_contain_text("No report for")
            state(agent).to_have_text("presenting")

            with frozen(publisher.pid):
                with within_ten_seconds("frozen publisher"):
                    state(stream).to_have_text("stalled")
                    rate(counters).to_have_text("0")
                # The agent's own mean over its run stays far above 0.
                rate(agent).to_have_text("0")
                state(agent).to_have_text("idle")
                assert page.evaluate(GREEN_TEXT) == []
            state(stream).to_have_text("live")

            with within_ten_seconds("stopped agent"):
                presenter.kill()
                state(agent).to_have_text("offline")

        press(page, "Watch")
        picture = page.get_by_role("img", name="The latest frame of wall")
        expect(picture).to_be_visible()
        with within_ten_seconds("stopped publisher"):
            publisher.kill()
            state(stream).to_have_text("offline")
            rate(counters).to_have_text("0")
        rig.eventually(lambda: server.stream("wall") is None)
        expect(page.locator(".stream .tag")).to_have_text("Not live: offline")

        last = picture.get_attribute("src")
        with publishing(server) as publisher, presenting(server):
            state(stream).to_have_text("live")
            expect(picture).not_to_have_attribute("src", last)
            expect(agent.locator(".badge")).to_have_text(["presenting"])

            page.once("dialog", lambda dialog: dialog.dismiss())
            press(page, "End stream")
            assert f"{server.url}/v1/streams/wall" not in page.requests
            page.once("dialog", lambda dialog: dialog.accept())
            press(page, "End stream")
            state(stream).to_have_text("offline")
            assert publisher.wait(rig.PATIENCE) == 1
            assert "Traceback" not in publisher.stderr.read()


def test_compiling_and_restarts_are_shown(browser, server):
    with (
        lumastack.Client(server.url).publish("wall", rig.DISPLAY, "rgb-sequential"),
        visiting(browser, server, "#live") as page,
    ):
        stream, counters, _ = parts(page)
        state(stream).to_have_text("idle")
        compiling = {**server.stream("wall"), "compiling": True, "restarts": 2}
        page.route("**/v1/streams", lambda route: route.fulfill(json=[compiling]))
        state(stream).to_have_text("compiling")
        expect(counters).to_contain_text("Solver restarts2")


def test_a_list_that_fails_is_doubted_until_it_is_read_again(browser, server):
    with (
        lumastack.Client(server.url).subscribe("wall"),
        visiting(browser, server, "#live", [500]) as page,
    ):
        stream, *_ = parts(page)
        state(stream).to_have_text("idle")
        page.route("**/v1/streams", lambda route: route.fulfill(status=500))
        expect(page.get_by_role("alert")).to_contain_text("status 500")
        state(stream).to_have_text("unknown")
        page.unroute("**/v1/streams")
        state(stream).to_have_text("idle")
        expect(page.get_by_role("alert")).to_have_count(0)
