"""Every error on a watched day alerts once, and so does its recovery."""

import pytest

from pipeline.reports.curves import CurveReports
from tests.support import utc
from tests.support.files import DAY, crossing_at, curve_path, curve_xml, whole_day

pytestmark = pytest.mark.sql

ONE_SIDED = whole_day(**{"18Q1": (crossing_at(50)[0], [])})
RECOVERED = "HUPX recovered: DAM curves for 2026-01-15: loaded."


@pytest.fixture
def automation(automation, hupx):
    hupx.set(FIRST_DAY=DAY, REPORTS="dam_curves")
    automation.now = utc("2026-01-14 12:10")
    return automation


def settle(automation, ticks=3):
    for _ in range(ticks):
        automation.tick(after=10)


@pytest.mark.parametrize(
    ("first", "bad", "status", "text"),
    [
        (whole_day(), ONE_SIDED, "loaded", "a revision is invalid, so the earlier one stays"),
        (None, ONE_SIDED, "partial", "partial. a curve is absent or slopes the wrong way in 18Q1"),
        (None, curve_xml({}), "empty", "the file is empty"),
    ],
    ids=["revision", "partial", "empty"],
)
def test_bad_curves_alert_once_and_recover(
    automation, db, folder, webhook, first, bad, status, text
):
    for data in filter(None, (first, bad)):
        folder.curves(data)
        settle(automation)
    (alert,) = webhook.messages
    assert (db.status(DAY), text in alert) == (status, True)
    folder.curves(price=70)
    settle(automation)
    assert (webhook.messages[1:], set(db.prices())) == ([RECOVERED], {70})


def test_a_fault_in_deriving_backs_off_alerts_once_and_needs_no_second_download(
    automation, hupx, db, folder, web, webhook, monkeypatch
):
    def out_of_memory(*_):
        raise MemoryError

    hupx.set(SOURCE=web.url)
    folder.curves()
    with monkeypatch.context() as patch:
        patch.setattr(CurveReports, "insert", out_of_memory)
        minutes = [minute for minute in range(9) if automation.tick(after=1)]
    assert minutes == [0, 1, 2, 4, 8]
    (alert,) = webhook.messages
    assert "MemoryError" in alert
    settle(automation)
    assert (webhook.messages[1:], len(db.prices()), web.downloads) == (
        [RECOVERED],
        96,
        [f"/{curve_path()}"],
    )


def test_failing_scenario_runs_back_off_alert_once_and_recover(
    automation, hupx, folder, webhook, tmp_path
):
    hupx.set(SCENARIOS="desk")
    folder.curves()
    minutes = []
    for minute in range(9):
        minutes += [minute for _ in automation.tick("stale_scenarios", after=1)]
        automation.tick()
    assert minutes == [0, 1, 3, 7]
    (tmp_path / "desk").mkdir()
    assert [run.success for run in automation.tick("stale_scenarios", after=15)] == [True]
    automation.tick()
    alert, recovery = webhook.messages
    assert ("refresh_scenarios fails" in alert, "desk" in alert) == (True, True)
    assert recovery == "HUPX recovered: the job refresh_scenarios works again."


@pytest.mark.parametrize("mend", ["is current again", "was removed"])
def test_a_broken_scenario_alerts_once(automation, hupx, folder, webhook, tmp_path, mend):
    def go_on():
        for _ in range(2):
            automation.tick("stale_scenarios", after=1)
            automation.tick()

    hupx.set(SCENARIOS="desk")
    folder.curves()
    path = tmp_path / "desk/a.csv"
    path.parent.mkdir()
    path.write_text("order,period,price_eur_mwh,volume_mw\na,H1,99,many")
    go_on()
    path.write_text(path.read_text().replace("many", "5"))
    if mend == "was removed":
        path.unlink()
    go_on()
    alert, recovery = webhook.messages
    assert ("scenario a is not current" in alert, "many" in alert) == (True, True)
    assert recovery == f"HUPX recovered: scenario a {mend}."


def test_only_the_automation_changes_what_is_expected_and_it_says_so(
    automation, hupx, db, folder, webhook
):
    expected = "SELECT DISTINCT report FROM hupx.coverage ORDER BY 1"
    hupx.set(REPORTS="dam_curves dam_blocks")
    folder.curves()
    automation.tick()
    hupx.set(REPORTS="dam_curves")
    assert "the automation still expects dam_curves, dam_blocks" in hupx("ingest").err
    assert (db.column(expected), webhook.messages) == (["blocks", "curves"], [])
    automation.restart()
    automation.tick(after=1)
    (notice,) = webhook.messages
    assert notice.startswith("HUPX notice: The expected reports are now dam_curves,")
    assert db.column(expected) == ["curves"]
