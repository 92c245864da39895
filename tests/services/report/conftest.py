import pytest

from tests.support.runs import cleared, write_triangle_study


@pytest.fixture(scope="module")
def day(tmp_path_factory):
    """Three hours on the triangle, whose buses are Hill, Ford and Port."""
    folder = tmp_path_factory.mktemp("day")
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("PIMA_HOME", str(folder / "home"))
        return cleared(write_triangle_study(folder), folder / "run", sample=300, options={"hours": (3, 12, 23)})


@pytest.fixture
def show(browser, tmp_path):
    """Opens a report offline. The test fails on any console message, script error, dialog or request."""
    context, complaints, file = browser.new_context(offline=True), [], tmp_path / "shown.html"

    def show(html, width=1200):
        file.write_text(html, encoding="utf-8")
        page = context.new_page()
        page.set_viewport_size({"width": width, "height": 900})
        page.on("console", lambda message: complaints.append(message.text))
        page.on("pageerror", lambda error: complaints.append(str(error)))
        page.on("dialog", lambda dialog: (complaints.append(dialog.message), dialog.dismiss()))
        page.on("request", lambda request: request.url == file.as_uri() or complaints.append(request.url))
        page.goto(file.as_uri())
        return page

    yield show
    context.close()
    assert complaints == []
