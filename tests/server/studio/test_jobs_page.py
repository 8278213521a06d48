"""The list of jobs: its filters, its order, and what each token may do there."""

import pytest
from playwright.sync_api import expect
from tests.server import rig
from tests.server.commands import frozen
from tests.server.studio.visits import press, visiting

import lumastack

pytestmark = pytest.mark.slow

WRITE, READ = "write-s3cret", "read-s3cret"


@pytest.fixture(scope="module")
def guarded(tmp_path_factory):
    data_dir = tmp_path_factory.mktemp("guarded") / "data"
    with rig.running_server(data_dir, WRITE, read_token=READ) as server:
        server.http.headers["Authorization"] = f"Bearer {WRITE}"
        yield server


def give(page, token):
    page.locator("#token").fill(token)
    page.keyboard.press("Enter")


def cancelled(server, still, name):
    id = server.post(still, name=name, method="rgb-sequential").json()["id"]
    server.http.post(f"/v1/jobs/{id}/cancel")
    return id


def test_an_action_that_lacked_the_token_is_dropped(browser, guarded, still):
    id = cancelled(guarded, still, "kept.png")
    with visiting(browser, guarded, "#jobs", [401]) as page:
        expect(page.get_by_role("dialog")).to_be_visible()
        page.keyboard.press("Escape")
        expect(page.get_by_role("heading", name="A token is missing")).to_be_visible()
        press(page, "Give the token")
        give(page, WRITE)
        row = page.get_by_role("listitem").filter(has_text="kept.png")
        expect(row).to_be_visible()

        # The server gets a token that it does not know, as after a change of its own.
        def with_an_old_token(route):
            route.continue_(headers={**route.request.headers, "authorization": "Bearer old"})

        page.route(f"**/v1/jobs/{id}", with_an_old_token)
        page.once("dialog", lambda dialog: dialog.accept())
        row.get_by_role("button", name="Delete").click()
        expect(page.locator("#notice")).to_contain_text("Nothing was done")
        page.route("**/v1/**", with_an_old_token)
        expect(page.locator("#token-problem")).to_have_text("The server refused that token.")
        expect(page.get_by_role("dialog")).to_be_visible()
        page.keyboard.press("Escape")
        page.unroute_all(behavior="wait")
        press(page, "Token")
        give(page, WRITE)
        expect(row.get_by_role("button", name="Delete", exact=True)).to_be_enabled()
        expect(page.get_by_role("alert")).to_have_count(0)
        assert page.requests.count(f"{guarded.url}/v1/jobs/{id}") == 1
    assert guarded.job(id)["name"] == "kept.png"


def test_the_read_token_is_offered_only_what_it_may_do(browser, guarded, still):
    guarded.finished(guarded.post(still, name="seen.png", method="rgb-sequential").json()["id"])
    with (
        lumastack.Client(guarded.url, WRITE).publish("wall", rig.DISPLAY, "rgb-sequential"),
        visiting(browser, guarded, "#jobs") as page,
    ):
        give(page, READ)
        expect(page.get_by_text("This is the read token.")).to_be_visible()
        row = page.get_by_role("listitem").filter(has_text="seen.png")
        expect(row.get_by_role("button", name="Download layers")).to_be_enabled()
        delete = row.get_by_role("button", name="Delete")
        expect(delete).to_be_disabled()
        expect(delete).to_have_attribute("title", "The read token cannot do this.")
        press(page, "Live", "link")
        expect(page.get_by_role("button", name="End stream")).to_be_disabled()
        press(page, "Studio", "link")
        expect(page.locator("#samples button").first).to_be_visible()
        expect(page.locator("#render")).to_be_disabled()

        press(page, "Change token")
        give(page, WRITE)
        expect(page.locator("#render")).to_be_enabled()
        expect(page.get_by_text("This is the read token.")).to_be_hidden()


def test_running_jobs_come_first_and_filters_reach_past_the_first_page(browser, guarded, still):
    with frozen(guarded.worker_pid()), visiting(browser, guarded, "#jobs") as page:
        id = guarded.post(still, name="Old & running.png", method="rgb-sequential").json()["id"]
        rig.eventually(lambda: guarded.job(id)["status"] == "running")
        for number in range(52):
            cancelled(guarded, still, f"later-{number:02}.png")
        give(page, WRITE)
        names = page.locator("#jobs a")
        later = [f"later-{number:02}.png" for number in reversed(range(52))]
        expect(names).to_have_text(["Old & running.png", *later[:50]])

        page.get_by_role("searchbox", name="Name").fill("LATER")
        expect(names).to_have_text(later[:50])
        press(page, "Show older jobs")
        expect(names).to_have_text(later)
        page.get_by_label("Status").select_option("running")
        expect(page.get_by_text("No job has that name and status.")).to_be_visible()
        page.get_by_role("searchbox", name="Name").fill("d & r")
        expect(names).to_have_text(["Old & running.png"])
