"""What a person with a browser and the token can read."""

import threading

import pytest
import uvicorn
from playwright.sync_api import expect

from tests.services.api.conftest import TOKEN
from tests.support.processes import free_ports
from tests.support.runs import cleared
from tests.support.waiting import eventually


@pytest.fixture
def url(api):
    (port,) = free_ports(1)
    server = uvicorn.Server(uvicorn.Config(api.app, port=port, log_config=None, ws="none"))
    thread = threading.Thread(target=server.run)
    thread.start()
    eventually(lambda: server.started)
    yield f"http://127.0.0.1:{port}"
    server.should_exit = True
    thread.join()


@pytest.fixture
def page(browser, url):
    """A reader who gives the token as password. The test fails on any error, or any request to another origin."""
    page = browser.new_page(base_url=url, http_credentials={"username": "reader", "password": TOKEN})
    page.set_default_timeout(120_000)
    faults, near = [], (f"{url}/", "data:", "blob:")
    page.on("request", lambda request: request.url.startswith(near) or faults.append(request.url))
    page.on("console", lambda message: message.type == "error" and faults.append(message.text))
    page.on("pageerror", lambda error: faults.append(str(error)))
    yield page
    page.close()
    assert faults == []


def test_a_browser_reads_the_docs(page):
    page.goto("/")
    expect(page.get_by_text("Clear Batch")).to_be_visible(timeout=120_000)


def test_a_report_draws_itself_in_an_origin_of_its_own(page, root):
    cleared(root / "triangle.m", root / "run", sample=50)
    page.goto("/v1/runs/report?run=run")
    expect(page.locator("svg").first).to_be_visible(timeout=120_000)
    assert page.evaluate("window.origin") == "null"
