from datetime import date
from urllib.parse import parse_qsl, urlsplit

import pytest

from tests.support import utc
from tests.support.files import DAY, workbook
from tests.support.flat_prices import flat_prices
from tests.support.prices import acknowledgement, export, price_document, table
from tests.support.readers import refusal
from tests.support.web_server import answer

MIDNIGHT = utc("2026-01-14 23:00")
EXPORT = export(MIDNIGHT, [10.5, -20])
TABLE = table("DAM", MIDNIGHT, 15, [10.5, -20])
BY_DAY = (
    "SELECT delivery_day::text, count(*), sum(duration_hours) FROM hupx.prices GROUP"
    " BY 1 ORDER BY 1"
)


def as_bytes(data):
    return data if isinstance(data, bytes) else data.encode()


@pytest.fixture
def load(hupx, tmp_path):
    def load(data, code=0, name="prices.csv"):
        (tmp_path / name).write_bytes(as_bytes(data))
        return hupx("prices", "import", name, "--force", code=code)

    return load


def stored(db):
    query = "SELECT period_label, price_eur_mwh::float8 FROM hupx.prices ORDER BY delivery_start"
    return db.run(query)


def test_equal_quarters_are_one_hour_only_before_the_dam_went_quarter_hourly(load, db):
    load(export(utc("2025-03-29 23:00"), [hour for hour in range(23) for _ in range(4)]))
    load(export(utc("2025-09-29 22:00"), [7] * 192))
    load(export(utc("2025-10-25 22:00"), range(100)))
    assert db.run(BY_DAY) == [
        ("2025-03-30", 23, 23),
        ("2025-09-30", 24, 24),
        ("2025-10-01", 96, 24),
        ("2025-10-26", 100, 25),
    ]
    assert dict(stored(db))["02Q1B"] == 12


def test_unequal_quarters_stay_quarters(load, db):
    load(export(utc("2025-06-01 22:00"), [1, 1, 1, 2]))
    assert stored(db) == [("00Q1", 1), ("00Q2", 1), ("00Q3", 1), ("00Q4", 2)]


def test_a_real_export_has_23_24_96_and_100_periods(hupx, db, shared):
    hupx("prices", "import", shared / "examples/entsoe-prices-hu.csv")
    assert [count for _, count, _ in db.run(BY_DAY)] == [23, 24, 96, 100]


@pytest.mark.parametrize(
    "data",
    [
        export(MIDNIGHT, [10.5, -20, "", "n/e"]),
        "\ufeff" + EXPORT.replace("\n", "\r\n"),
        EXPORT.replace('","', '";"').replace("10.5", "10,5"),
        export(utc("2026-01-14 22:00"), [10.5, -20]).replace("CET/CEST", "UTC"),
        "MTU (CET/CEST),Day-ahead Price [EUR/MWh],Currency,BZN|HU\n"
        "15.01.2026 00:00 - 15.01.2026 00:15,10.50,EUR\n15.01.2026 00:15 - 15.01.2026"
        " 00:30,-20,EUR",
        TABLE + TABLE,
        TABLE.replace(",", "\t").encode("utf-16"),
        "Prices from the desk\n\n" + TABLE.upper().replace("+00:00", "Z"),
        workbook(Notes=[["see next"]], Prices=[line.split(",") for line in TABLE.splitlines()]),
    ],
    ids=range(9),
)
def test_other_ways_to_save_prices_give_the_same(data):
    file = flat_prices(as_bytes(data))
    assert [(p.auction, p.period.label, p.cents) for p in file.prices] == [
        ("DAM", "00Q1", 1050),
        ("DAM", "00Q2", -2000),
    ]
    assert not file.refused_days


@pytest.mark.parametrize(
    "data", [EXPORT, TABLE.replace(",", "\t").encode("utf-16")], ids=["export", "UTF-16 table"]
)
def test_the_prices_reach_sql_however_they_were_saved(load, db, data):
    load(data)
    assert stored(db) == [("00Q1", 10.5), ("00Q2", -20)]


INVALID = {
    "line 2, column 2: the area is 'BZN|SK'": EXPORT.replace("|HU", "|SK"),
    "comes twice on the clock": export(utc("2025-10-26 00:00"), [1]).replace(" (CEST)", ""),
    "the area is 'DE-LU'": TABLE.replace("\n", ",DE-LU\n").replace("DE-LU", "area", 1),
    "line 3, column 4: the file is cut off": EXPORT[: EXPORT.index("-20") + 2],
    "line 4: its time overlaps that of line 2": TABLE + table("DAM", MIDNIGHT, 15, [11]).split()[1],
    "line 3: its time overlaps that of line 4": TABLE + table("DAM", MIDNIGHT, 60, [11]).split()[1],
    "its periods last 30 minutes": table("DAM", MIDNIGHT, 30, [1]),
    "before that auction's first period": table("IDA3", MIDNIGHT, 15, [1]),
    "'IDA4' is not an auction": table("IDA4", MIDNIGHT, 15, [1]),
    "line 2, column 5: '5' stands under no heading": TABLE.replace("10.5", "10,5"),
    "line 3, column 4: 'inf' is not a number": TABLE.replace("-20", "inf"),
    "no prices were found": "time,price\n1,2",
}


@pytest.mark.parametrize("message", INVALID)
def test_the_reader_says_why_a_price_file_is_invalid(message):
    assert message in refusal(flat_prices, INVALID[message].encode())


@pytest.mark.parametrize(
    "message", ["line 3, column 4: the file is cut off", "no prices were found"]
)
def test_an_invalid_price_file_is_archived_and_loads_nothing(load, db, message):
    error = load(INVALID[message], code=1).err
    assert error.startswith("Error: prices.csv: ")
    assert message in error
    assert (stored(db), db.run("SELECT report, outcome FROM hupx.files")) == (
        [],
        [("prices", "invalid")],
    )


def test_the_latest_import_wins_and_reprocess_replays_them_in_order(load, hupx, db):
    load(TABLE)
    written = db.row_versions()
    assert "2 periods, 0 changed" in load(TABLE).out
    assert db.row_versions() == written
    load(table("DAM", MIDNIGHT, 60, [99]), name="hour.csv")
    assert stored(db) == [("00", 99)]
    load(TABLE)
    before = db.contents(["prices", "files"])
    db.run("TRUNCATE hupx_store.official_prices")
    hupx("reprocess")
    assert db.contents(["prices", "files"]) == before
    assert stored(db) == [("00Q1", 10.5), ("00Q2", -20)]
    assert db.column("SELECT is_current FROM hupx.files ORDER BY fetched_at") == [
        False,
        False,
        True,
    ]


@pytest.fixture
def entsoe(hupx, web):
    hupx.set(ENTSOE_URL=f"{web.url}/api", ENTSOE_TOKEN="t0ken")
    return web


def test_entsoe_is_asked_in_utc_and_omitted_prices_repeat(hupx, db, entsoe):
    series = (MIDNIGHT, 15, [5, 5, 6] + [7] * 93)
    entsoe.always = answer(200, price_document(series, series, (MIDNIGHT, 60, [1] * 24)))
    hupx("prices", "fetch", "--day", DAY)
    assert [price for _, price in stored(db)] == series[2]
    assert dict(parse_qsl(urlsplit(entsoe.requests[0].path).query)) == {
        "securityToken": "t0ken",
        "documentType": "A44",
        "in_Domain": "10YHU-MAVIR----U",
        "out_Domain": "10YHU-MAVIR----U",
        "contract_MarketAgreement.type": "A01",
        "periodStart": "202601142300",
        "periodEnd": "202601152300",
    }
    assert db.count("files", "report = 'prices' AND is_current") == 1
    assert "t0ken" not in db.as_text()


@pytest.mark.parametrize("status", [200, 400])
def test_a_long_range_is_asked_for_in_parts_and_no_data_is_no_error(hupx, db, entsoe, status):
    entsoe.always = answer(status, acknowledgement("No matching data found for Data item"))
    assert (
        "has no prices"
        in hupx("prices", "fetch", "--from", date(2026, 3, 1), "--to", "2026-04-01").err
    )
    asked = [dict(parse_qsl(urlsplit(request.path).query)) for request in entsoe.requests]
    assert [(query["periodStart"], query["periodEnd"]) for query in asked] == [
        ("202602282300", "202603282300"),
        ("202603282300", "202604012200"),
    ]
    assert db.count("files") == 0


@pytest.mark.parametrize(
    ("reply", "message"),
    [
        (answer(401, b"t0ken"), "refused the token (401)"),
        (answer(400, acknowledgement("Bad interval for t0ken")), "Bad interval for ***"),
        (answer(429, Retry_After=600), "asked for 600 s of rest"),
        (answer(200, b"<html>Maintenance t0ken</html>"), "an HTML page"),
    ],
)
def test_entsoe_failures_are_named_without_the_token(hupx, db, entsoe, reply, message):
    entsoe.always = reply
    error = hupx("prices", "fetch", code=1).err
    assert message in error
    assert "t0ken" not in error + db.as_text()


def test_fetching_needs_a_token(hupx):
    assert "Set HUPX_ENTSOE_TOKEN" in hupx("prices", "fetch", code=2).err
