"""Open the studio in a browser, and check on leaving that the page did nothing wrong."""

from contextlib import contextmanager

from playwright.sync_api import expect
from tests.server import rig

expect.set_options(timeout=1000 * rig.PATIENCE)


@contextmanager
def visiting(browser, server, address="", refusals=(), width=1280):
    """The browser logs each failed request as an error, so `refusals` lists those expected.

    Each is a status, or the start of the browser's name for a network error.
    """
    errors, requests = [], []
    with browser.new_context(viewport={"width": width, "height": 800}) as context:
        context.set_default_timeout(1000 * rig.PATIENCE)
        page = context.new_page()
        page.on("console", lambda message: message.type == "error" and errors.append(message.text))
        page.on("pageerror", lambda error: errors.append(str(error)))
        page.on("request", lambda request: requests.append(request.url))
        page.goto(f"{server.url}/{address}")
        page.requests = requests
        yield page
        assert page.locator("b, img[src=x]").count() == 0
    expected = [each if isinstance(each, str) else f"status of {each}" for each in refusals]
    assert [error for error in errors if not any(text in error for text in expected)] == []
    assert [url for url in requests if not url.removeprefix("blob:").startswith(server.url)] == []


def press(page, name, role="button"):
    page.get_by_role(role, name=name, exact=True).click()
