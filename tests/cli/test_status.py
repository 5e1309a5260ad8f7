"""`hupx status` begins with what is stored, and says why each report is missing."""

import gzip
import re
from datetime import timedelta

import pytest

from tests.support.files import DAY, whole_day

pytestmark = pytest.mark.quick

DAYS = [DAY + timedelta(days=n) for n in range(5)]
SKIPPED = "HUPX_DAM_Aggregated_Curve_20260119_v2.xml"


@pytest.fixture
def patchy(hupx, folder):
    hupx.set(REPORTS="dam_curves")
    folder.curves(day=DAYS[0])
    folder.curves(day=DAYS[3])
    folder.put(SKIPPED, whole_day(day=DAYS[4]))


@pytest.mark.parametrize("days", [(), ("--from", DAYS[0], "--to", DAYS[4])], ids=["all", "range"])
def test_a_gap_in_a_folder_is_absent_and_a_skipped_name_is_given(patchy, hupx, days):
    hupx("ingest", *days)
    assert hupx("status", "--from", DAYS[0], "--to", DAYS[4], code=1).out.splitlines()[-3:] == [
        "3 reports missing:",
        "  DAM curves for 2026-01-19: HUPX_DAM_Aggregated_Curve_20260119.xml is not at the source; "
        f"'{SKIPPED}' was skipped for its name.",
        "  DAM curves for 2026-01-17: HUPX_DAM_Aggregated_Curve_20260117.xml is not at the source. "
        "Likewise 1 more, of 2026-01-16 to 2026-01-17.",
    ]


def test_one_cause_is_one_line_wherever_it_names_the_file(hupx, tmp_path):
    hupx.set(REPORTS="dam_curves", SOURCE=tmp_path / "my files")
    (tmp_path / "my files").mkdir()
    for day in DAYS[:3]:
        (tmp_path / f"my files/HUPX_DAM_Aggregated_Curve_{day:%Y%m%d}.xml.gz").write_bytes(
            gzip.compress(whole_day(day=day))[:100]
        )
    hupx("ingest", code=1)
    shown = hupx("status", "--from", DAYS[0], "--to", DAYS[2], code=1).out
    (line,) = re.findall(r"(?m)^  DAM curves for .*", shown)
    assert line.endswith("Likewise 2 more, of 2026-01-15 to 2026-01-17.")


def test_a_dated_document_in_the_folder_makes_no_day_missing(patchy, hupx, db, folder):
    folder.put("HUPX aggregated curves specification 20250101.pdf", b"x")
    hupx("ingest")
    assert db.value("SELECT min(delivery_day) FROM hupx.coverage") == DAYS[0]


def test_a_gap_in_one_folder_says_nothing_of_a_file_from_another(patchy, hupx, db, tmp_path):
    (tmp_path / "HUPX_DAM_Aggregated_Curve_20260116.xml").write_bytes(whole_day(day=DAYS[1]))
    hupx("ingest", "--source", "HUPX_DAM_Aggregated_Curve_20260116.xml")
    hupx("ingest")
    assert (
        db.value("SELECT result FROM hupx_store.attempts WHERE delivery_day = %s", DAYS[1])
        == "unchanged"
    )


def test_with_old_data_it_begins_with_what_is_stored_and_groups_the_rest(patchy, hupx):
    hupx("ingest")
    shown = hupx("status", code=1).out
    assert shown.startswith("Stored curves of DAM: 2026-01-15 to 2026-01-18, 2 days (2 lacking).\n")
    assert len(re.findall(r"(?m)^\d.* missing$", shown)) == 1
    assert SKIPPED in shown


def test_with_prices_and_series_alone_it_says_what_they_cover(hupx, import_prices, tmp_path):
    import_prices("2026-01-14 23:00", 60, [50] * 48)
    (tmp_path / "s.csv").write_text("time,MW\n2026-01-15 00:00,1\n2026-01-15 00:15,2\n")
    for name in ("load", "wind"):
        hupx("series", "import", "s.csv", "--name", name)
    done = hupx("status")
    assert done.out.strip().splitlines() == [
        "Stored official prices of DAM: 2026-01-15 to 2026-01-16, 2 days.",
        "Stored series of load, wind: 2026-01-15, 1 day.",
    ]
    assert hupx("status", "--format", "json").json == []
