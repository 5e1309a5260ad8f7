"""The automation keeps the folder of HUPX_EXPORT current."""

import dagster as dg
import pytest

import pipeline
from pipeline.errors import UsageError
from pipeline.settings import Settings
from tests.support.lake import assert_equal_to_sql


def successes(automation, **when):
    return [run.success for run in automation.tick("stale_export", **when)]


def test_the_folder_follows_the_commands_with_one_run_for_each_change(
    automation, hupx, db, import_prices, tmp_path
):
    hupx.set(EXPORT="lake")
    import_prices("2026-01-14 23:00", 60, [5, 6])
    for command in ("withdraw", "restore", None):
        assert (successes(automation), successes(automation, after=1)) == ([True], [])
        assert_equal_to_sql(tmp_path / "lake", db)
        if command:
            hupx("prices", command, "p.csv")
    (tmp_path / "lake/prices/2026-W03.parquet").unlink()
    assert successes(automation, after=24 * 60) == [True]
    assert_equal_to_sql(tmp_path / "lake", db)
    hupx.set(EXPORT="other")
    automation.restart()
    assert successes(automation) == [True]
    assert_equal_to_sql(tmp_path / "other", db)


def test_failing_exports_back_off_alert_once_and_recover(
    automation, hupx, folder, webhook, tmp_path
):
    hupx.set(EXPORT="lake")
    folder.curves()
    (tmp_path / "lake").write_text("mine")
    minutes = []
    for minute in range(9):
        minutes += [minute for _ in successes(automation, after=1)]
        automation.tick()
    assert minutes == [0, 1, 3, 7]
    (tmp_path / "lake").unlink()
    assert successes(automation, after=15) == [True]
    automation.tick()
    alert, recovery = (text for text in webhook.messages if "the job" in text)
    assert "export_parquet fails" in alert
    assert f"{tmp_path}/lake/.hupx-export: Not a directory." in alert
    assert recovery == "HUPX recovered: the job export_parquet works again."


def test_the_export_runs_under_a_prefix(hupx, db, tmp_path):
    hupx.set(EXPORT="lake")
    definitions = pipeline.build_definitions("power")
    dg.Definitions.validate_loadable(definitions)
    result = definitions.resolve_job_def("power__export_parquet").execute_in_process()
    (event,) = result.get_asset_materialization_events()
    assert event.asset_key.path == ["power", "parquet_export"]
    assert_equal_to_sql(tmp_path / "lake", db)


def test_the_demo_has_no_export_and_a_url_is_no_folder(bare_hupx):
    bare_hupx.set(EXPORT="lake")
    demo = Settings.load().for_demo()
    assert (demo.deployment().export, demo.as_environment()["HUPX_EXPORT"]) == (None, "")
    bare_hupx.set(EXPORT="s3://bucket/lake")
    with pytest.raises(UsageError, match="HUPX_EXPORT takes a folder"):
        Settings.load().deployment()
