"""The sweep runs for the days on which there is something to do, or for all if it cannot tell."""

from datetime import date

import dagster as dg
import pytest

from pipeline.orchestration import sensors
from tests.support import utc
from tests.support.files import DAY
from tests.support.web_server import answer

ALL_DAYS = [("2026-01-06", "2026-01-21")]


@pytest.fixture
def swept(automation):
    """The first and last day of each run that the schedule asks for."""

    def tick():
        context = dg.build_schedule_context(
            automation.instance, utc("2026-01-20 02:30"), repository_def=automation.definitions
        )
        result = automation.definitions.get_schedule_def("nightly_sweep").evaluate_tick(context)
        return [
            tuple(r.tags[f"dagster/asset_partition_range_{end}"] for end in ("start", "end"))
            for r in result.run_requests
        ]

    return tick


def test_it_takes_only_the_days_of_revised_and_late_files(swept, hupx, folder):
    for day in (date(2026, 1, 8), DAY):
        folder.curves(day=day)
    hupx("ingest")
    assert swept() == []
    folder.curves(price=123.45)
    assert swept() == [("2026-01-15", "2026-01-15")]
    folder.curves(day=date(2026, 1, 12))
    assert swept() == [("2026-01-12", "2026-01-15")]


def test_an_invalid_file_is_fetched_again_though_it_seems_unchanged(swept, hupx, folder):
    folder.curves(b"<BidAsk")
    hupx("ingest", code=1)
    assert swept() == [("2026-01-15", "2026-01-15")]


def test_it_takes_all_days_if_the_source_fails(swept, hupx, web):
    hupx.set(SOURCE=web.url)
    web.always = answer(503, Retry_After=0)
    assert swept() == ALL_DAYS


def test_it_takes_the_days_that_it_had_no_time_to_ask_about(swept, folder, monkeypatch):
    folder.curves()
    monkeypatch.setattr(sensors, "_ASKING_SECONDS", -1)
    assert swept() == ALL_DAYS


def test_a_refused_login_is_not_tried_again(swept, hupx, web):
    hupx.set(SOURCE=web.url, SOURCE_TOKEN="wr0ng")
    web.always = answer(401)
    assert swept() == ALL_DAYS
    requests = len(web.requests)
    assert swept() == ALL_DAYS
    assert len(web.requests) == requests > 0
