import pytest

from tests.services.report.spans import DAYS, write_span
from tests.support.runs import cleared, write_triangle_study


@pytest.fixture(scope="package")
def day(tmp_path_factory):
    """Three hours on the triangle, whose buses are Hill, Ford and Port."""
    folder = tmp_path_factory.mktemp("day")
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("PIMA_HOME", str(folder / "home"))
        return cleared(write_triangle_study(folder), folder / "run", sample=300, options={"hours": (3, 12, 23)})


@pytest.fixture(scope="package")
def span(tmp_path_factory):
    """Six days of 12 scenarios on the triangle, in two months. One day between them is not cleared."""
    folder = tmp_path_factory.mktemp("span")
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("PIMA_HOME", str(folder / "home"))
        return cleared(write_span(folder), folder / "run", sample=12, options={"days": DAYS})


@pytest.fixture
def show(browser, tmp_path):
    """Opens a report offline. The test fails on any console message, script error, dialog or request."""
    contexts, complaints, file = [], [], tmp_path / "shown.html"

    def show(html, width=1200, *, phone=False, address=""):
        file.write_text(html, encoding="utf-8")
        viewport = {"width": 390, "height": 800} if phone else {"width": width, "height": 900}
        contexts.append(browser.new_context(offline=True, viewport=viewport, has_touch=phone, is_mobile=phone))
        page = contexts[-1].new_page()
        page.on("console", lambda message: complaints.append(message.text))
        page.on("pageerror", lambda error: complaints.append(str(error)))
        page.on("dialog", lambda dialog: (complaints.append(dialog.message), dialog.dismiss()))
        page.on("request", lambda request: request.url.startswith(file.as_uri()) or complaints.append(request.url))
        page.goto(file.as_uri() + address)
        return page

    yield show
    for context in contexts:
        context.close()
    assert complaints == []
