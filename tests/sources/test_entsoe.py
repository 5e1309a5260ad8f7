"""What `hupx prices fetch` says when ENTSO-E does not give the day that was asked for."""

import pytest

from tests.support import utc
from tests.support.files import DAY
from tests.support.prices import price_document
from tests.support.web_server import answer


@pytest.fixture(autouse=True)
def _entsoe_on_loopback(hupx, web):
    hupx.set(ENTSOE_URL=web.url, ENTSOE_TOKEN="t0ken")


@pytest.mark.parametrize("status", [400, 404])
def test_a_refusal_may_be_an_outage_or_a_wrong_address(hupx, web, status):
    web.always = answer(status)
    error = hupx("prices", "fetch", "--day", DAY, code=1).err
    assert f"answered {status}" in error
    assert ("out of service" in error, "HUPX_ENTSOE_URL" in error) == (True, True)


def test_a_reply_with_only_another_day_is_called_that(hupx, db, web):
    web.always = answer(200, price_document((utc("2026-01-12 23:00"), 15, [7] * 96)))
    done = hupx("prices", "fetch", "--day", DAY)
    assert "was asked for 2026-01-15, but sent only other days" in done.err
    assert ("0 periods" in done.out, db.count("prices")) == (False, 0)
