import uuid
from urllib.parse import urlencode

import pytest
from playwright.sync_api import expect

from tests.support.behaviour import POLICY, Campaign
from tests.support.browser import chromium
from tests.support.needs import need
from tests.support.service import Service

_PATIENCE_MS = 60_000
expect.set_options(timeout=_PATIENCE_MS)


class Tab:
    """A page that notes every request and every complaint of the browser's."""

    def __init__(self, context):
        self.page = context.new_page()
        self.page.set_default_timeout(_PATIENCE_MS)
        self.origin = None
        self.requests, self.errors = [], []
        self.page.on("request", lambda request: self.requests.append(request.url))
        self.page.on("pageerror", lambda error: self.errors.append(str(error)))
        self.page.on("console", lambda said: said.type in ("error", "warning") and self.errors.append(said.text))
        self.page.on("dialog", lambda dialog: (self.errors.append(f"dialog: {dialog.message}"), dialog.dismiss()))

    def open(self, service, **address):
        self.origin = service.url + "/"
        self.page.goto(f"{self.origin}#{urlencode(address)}")
        return self.page

    def sign_in(self, token):
        self.page.get_by_label("Token").fill(token)
        self.page.keyboard.press("Enter")

    def open_file(self, path):
        self.origin = path.as_uri()
        self.page.goto(self.origin)
        return self.page

    def row(self, component):
        return self.page.locator(".row").filter(has=self.page.get_by_text(component, exact=True))

    def open_statistics(self):
        self.page.locator("[data-key=statistics] > summary").click()

    def drawn(self, charts):
        expect(self.page.locator(".plot .scatterlayer:has(.trace)")).to_have_count(charts)

    def forgive_failed_requests(self):
        self.errors[:] = [error for error in self.errors if not error.startswith("Failed to load resource")]


# For a module at a time, as Playwright holds the thread's event loop while it lives.
@pytest.fixture(scope="module")
def browser():
    need("chromium")
    with chromium() as running:
        yield running


@pytest.fixture
def tab(browser):
    """Every test that uses it also shows that the console stayed clean, and that no request left the origin."""
    with browser.new_context(viewport={"width": 1280, "height": 900}) as context:
        opened = Tab(context)
        yield opened
        assert opened.errors == []
        assert [url for url in opened.requests if not url.startswith((opened.origin, "data:"))] == []


@pytest.fixture(scope="module")
def service(tmp_path_factory):
    with Service(tmp_path_factory.mktemp("page"), policy=POLICY) as running:
        yield running


@pytest.fixture
def campaign(service):
    return Campaign(service, f"c-{uuid.uuid4().hex[:8]}")
