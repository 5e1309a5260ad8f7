import httpx
import pytest

from tests.support import eventually, free_port
from tests.support.explorer import Explorer


@pytest.fixture
def serve(hupx):
    """Starts `hupx explore`, and gives its address once it answers."""

    def serve():
        url = f"http://127.0.0.1:{(port := free_port())}"
        assert hupx.start("explore", "--port", port).stdout.readline() == f"Explorer:  {url}\n"
        eventually(lambda: httpx.get(url, timeout=120).is_success)
        return url

    return serve


@pytest.fixture
def explorer(serve, page):
    explorer = Explorer(page, serve())
    yield explorer
    assert explorer.faults == []


@pytest.fixture
def phone(explorer, browser):
    """The same explorer on a narrow touch screen."""
    size = {"width": 390, "height": 800}
    with browser.new_page(viewport=size, has_touch=True, is_mobile=True) as page:
        page.set_default_timeout(120_000)
        phone = Explorer(page, explorer.url)
        yield phone
    assert phone.faults == []
