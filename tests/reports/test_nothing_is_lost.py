"""Ordinary events that must not cost a stored price."""

import pytest

from pipeline.reports.curves import CurveReports
from tests.support.files import DAY, QUARTERS, crossing_at, curve_path, whole_day

pytestmark = pytest.mark.quick

DEMAND, SUPPLY = crossing_at(70)
WITHOUT_SUPPLY, RISING_DEMAND = (DEMAND, []), ([(0, 10), (90, 200)], SUPPLY)


def out_of_memory(*_):
    raise MemoryError


@pytest.mark.parametrize("labels", [["18Q1"], QUARTERS], ids=["one period", "all periods"])
@pytest.mark.parametrize("step", [WITHOUT_SUPPLY, RISING_DEMAND], ids=["one-sided", "wrong slope"])
def test_curves_that_cannot_clear_load_as_partial_but_replace_no_valid_ones(
    hupx, db, folder, labels, step
):
    bad = whole_day(70, **dict.fromkeys(labels, step))
    folder.curves(bad)
    hupx("ingest")
    assert db.status(DAY) == "partial"
    folder.curves(price=50)
    hupx("ingest")
    folder.curves(bad)
    for command in ("ingest", "reprocess"):
        assert f"would replace the valid curves of {labels[0]}" in hupx(command, code=1).err
        assert (db.status(DAY), db.prices()) == ("loaded", [50] * 96)


def test_a_partial_day_may_gain_periods_but_not_trade_them(hupx, db, folder):
    for absent, code in ((["01Q1", "02Q1"], 0), (["01Q1"], 0), (["03Q1"], 1)):
        folder.curves(whole_day(**dict.fromkeys(absent, WITHOUT_SUPPLY)))
        hupx("ingest", code=code)
    assert db.column("SELECT period_label FROM hupx.clearing WHERE price_eur_mwh IS NULL") == [
        "01Q1"
    ]


@pytest.mark.parametrize("step", ["evaluate", "insert"])
def test_a_memory_error_in_reprocess_rolls_back(hupx, db, folder, monkeypatch, step):
    folder.curves()
    hupx("ingest")
    before = db.contents(["clearing", "curve_points", "files", "findings"])
    with monkeypatch.context() as patch:
        patch.setattr(CurveReports, step, out_of_memory)
        assert "MemoryError" in hupx("reprocess", code=1).err
    assert db.contents(before) == before
    assert hupx("reprocess").out == "1 file: 1 loaded.\n"


def test_a_revision_that_fails_to_derive_is_archived_and_the_next_run_loads_it(
    hupx, db, folder, monkeypatch
):
    folder.curves(price=50)
    hupx("ingest")
    folder.curves(price=70)
    with monkeypatch.context() as patch:
        patch.setattr(CurveReports, "insert", out_of_memory)
        hupx("ingest", code=1)
    assert db.column("SELECT outcome FROM hupx.files ORDER BY fetched_at") == ["loaded", "archived"]
    assert (db.column("SELECT check_name FROM hupx.findings"), db.prices()[0]) == (
        ["loaded_file"],
        50,
    )
    assert hupx("ingest").out == "1 file: 1 loaded.\n"
    assert (db.count("findings"), db.count("files"), db.prices()[0]) == (0, 2, 70)


def test_an_invalid_revision_does_not_bury_one_that_failed_to_derive(hupx, db, folder, monkeypatch):
    folder.curves(price=50)
    hupx("ingest")
    with monkeypatch.context() as patch:
        patch.setattr(CurveReports, "insert", out_of_memory)
        for data in (whole_day(60), b"<cut"):
            folder.curves(data)
            hupx("ingest", code=1)
    assert "cut off" in hupx("ingest", code=1).err
    outcomes = db.column("SELECT outcome FROM hupx.files ORDER BY fetched_at")
    assert (outcomes, set(db.prices())) == (["loaded", "loaded", "invalid"], {60})


def test_an_older_copy_at_another_path_replaces_nothing_unless_forced(hupx, db, folder):
    hupx.set(REPORTS="dam_curves")
    folder.curves(price=50)
    newest = folder.put(f"mail/{curve_path().rpartition('/')[2]}", whole_day(70))
    assert "mail/HUPX_DAM" in hupx("source", "check").out
    hupx("ingest")
    newest.unlink()
    for _ in range(2):
        assert "Use --force" in hupx("ingest").err
        assert set(db.prices()) == {70}
    hupx("ingest", "--force")
    assert set(db.prices()) == {50}
