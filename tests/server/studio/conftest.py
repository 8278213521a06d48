import pytest
from playwright.sync_api import sync_playwright
from tests.programs import need


@pytest.fixture(scope="module")
def browser():
    chromium = need("chromium")
    flags = ["--disable-background-networking", "--no-proxy-server"]
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=chromium, args=flags)
