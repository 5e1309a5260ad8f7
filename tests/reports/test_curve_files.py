import csv
import re
from datetime import date, datetime

import pytest
from pytest import approx  # noqa: PT013

from tests.support.files import DAY, QUARTERS, curve_xml, point, whole_day
from tests.support.readers import read_report, refusal

pytestmark = pytest.mark.quick

STEPS = {
    "00Q1": ([(-176.37493, 1375.82), (40, 300), (40, 0)], [(-50.5, 0), (0, 20), (90, 200)]),
    "00Q2": 12.5,
}
CLEAN = curve_xml(STEPS)
SWAPPED = rb"(<Price>.*?</Price>)\s*(<Volume>.*?</Volume>)"


def text(change, encoding="utf-8"):
    return change(CLEAN.decode()).encode(encoding)


SAME_AS_CLEAN = {
    "BOM": b"\xef\xbb\xbf" + CLEAN,
    "UTF-16": text(lambda t: t.replace("ISO-8859-1", "UTF-16"), "utf-16"),
    "UTF-16 under the old declaration": text(str, "utf-16"),
    "CRLF": CLEAN.replace(b"\n", b"\r\n"),
    "blank lines first": b"\n\n" + CLEAN,
    "namespace": CLEAN.replace(b"<BidAskCurves>", b'<BidAskCurves xmlns="urn:hupx">'),
    "prefixed namespace": re.sub(rb"<(/?)(?=[A-Z])", rb"<\1h:", CLEAN).replace(
        b"<h:BidAskCurves>", b'<h:BidAskCurves xmlns:h="urn:hupx">'
    ),
    "comments": CLEAN.replace(b"1375.82", b"13<!-- 9 -->75.82"),
    "a point in a comment": CLEAN.replace(
        b"</TimeStepID>", b"</TimeStepID><!-- " + point("Sell", 1, 999).encode() + b" -->"
    ),
    "no indentation": re.sub(rb">\s+<", b"><", CLEAN),
    "volume first": re.sub(SWAPPED, rb"\2\1", CLEAN),
    "volume first in one point": re.sub(SWAPPED, rb"\2\1", CLEAN, count=1),
    "empty closing points": CLEAN.replace(
        b"</TimeStep>", b"<Purchase/><Sell><Price/><Volume> </Volume></Sell></TimeStep>"
    ),
    "descending prices": curve_xml(STEPS | {"00Q1": [side[::-1] for side in STEPS["00Q1"]]}),
    "decimal commas": re.sub(rb"(?<=\d)\.(?=\d+<)", b",", CLEAN).replace(b">0<", b">0,00<"),
    "typography": CLEAN.replace(b"-50.5", b"&#8722;50,5").replace(b"1375.82", b"1\xa0375,82"),
    "CDATA and exponents": CLEAN.replace(b">200<", b"><![CDATA[2E2]]><"),
    "a new header element": CLEAN.replace(b"<DeliveryDay>", b"<Unit>MW</Unit><DeliveryDay>"),
}


@pytest.mark.parametrize("variant", SAME_AS_CLEAN)
def test_other_ways_to_write_a_file_give_the_same_points(variant):
    periods = read_report("curves", SAME_AS_CLEAN[variant]).items
    points = [list(zip(side.prices, side.volumes, strict=True)) for side in periods[0].curves]
    assert (periods[0].curves.period.number, *points) == (1, *STEPS["00Q1"])
    assert [period.clearing.price_eur_mwh for period in periods] == approx([40, 12.5])


@pytest.mark.parametrize("variant", ["UTF-16", "descending prices", "typography"])
def test_the_points_reach_sql_however_they_were_written(hupx, db, folder, variant):
    folder.curves(SAME_AS_CLEAN[variant])
    hupx("ingest")
    assert db.run(
        "SELECT side, price_eur_mwh, volume_mw FROM hupx.curve_points"
        " WHERE period_no = 1 ORDER BY side, point_no"
    ) == [("demand", *p) for p in STEPS["00Q1"][0]] + [("supply", *p) for p in STEPS["00Q1"][1]]
    assert db.prices() == [40, 12.5]


def with_price(price):
    return CLEAN.replace(b"<Price>90</Price>", price.encode())


BOMB = b'<!DOCTYPE b [<!ENTITY a0 "ha">' + b"".join(
    b'<!ENTITY a%d "%b">' % (n + 1, b"&a%d;" % n * 10) for n in range(10)
)
INVALID = {
    "the market is 'HU-IDA2', but should be HU": curve_xml(STEPS, auction="IDA2"),
    "the period 00Q1 appears twice": curve_xml([("00Q1", 5), ("00Q2", 5), ("00Q1", 6)]),
    "an HTML page, perhaps a login form": b"<!DOCTYPE html><html><body>Log in</body></html>",
    "the XML is cut off or damaged": CLEAN[:-200],
    "the file is empty (0 bytes)": b"",
    "not XML; it starts with '{error: 401}'": b"{error: 401}",
    "not BidAskCurves": b"<Error>AccessDenied</Error>",
    "line 29: 'NaN' is not a number": with_price("<Price>NaN</Price>"),
    "line 29: 'inf' is not a number": with_price("<Price>inf</Price>"),
    "line 29: 'n/a' is not a number": with_price("<Price>n/a</Price>"),
    "line 29: '9-0' is not a number": with_price("<Price>9-0</Price>"),
    "line 29: '1,375' reads two ways": with_price("<Price>1,375</Price>"),
    "line 29: '99999999999' is not a number within": with_price("<Price>99999999999</Price>"),
    "line 29: a point has the volume '200' but no price": with_price(""),
    "a point has the price '90' but no volume": CLEAN.replace(b"<Volume>200</Volume>", b""),
    "line 30: expected a Price and a Volume": with_price("<Price>90</Price><Price>91</Price>"),
    "'Buy' is not known in a TimeStep": CLEAN.replace(b"Purchase", b"Buy"),
    "stands outside any TimeStep": CLEAN.replace(
        b"</Day>", b"</Day>" + point("Sell", 1, 1).encode()
    ),
    "must name one Day": CLEAN.replace(b"</Day>", b"</Day><Day>16/01/2026</Day>"),
    "entities and DTDs are not allowed": BOMB + b"]><BidAskCurves>&a10;</BidAskCurves>",
}


@pytest.mark.parametrize("message", INVALID)
def test_the_reader_says_why_a_file_is_invalid(message):
    assert message in refusal(read_report, "curves", INVALID[message])


@pytest.mark.parametrize(
    "message",
    [
        "the market is 'HU-IDA2', but should be HU",
        "the file is empty (0 bytes)",
        "line 29: 'NaN' is not a number",
    ],
)
def test_an_invalid_file_says_why_and_leaves_the_earlier_rows(hupx, db, folder, message):
    path = folder.curves(price=50)
    hupx("ingest")
    folder.curves(INVALID[message])
    error = hupx("ingest", code=1).err
    assert message in error
    assert path.name in error
    assert (set(db.prices()), db.status(DAY)) == ({50}, "loaded")
    assert db.run("SELECT check_name, severity FROM hupx.findings") == [("valid_file", "error")]

    folder.curves(price=60)
    hupx("ingest")
    assert (set(db.prices()), db.count("findings")) == ({60}, 0)
    outcomes = db.column("SELECT outcome FROM hupx.files ORDER BY fetched_at")
    assert outcomes == ["loaded", "invalid", "loaded"]


def test_a_day_and_month_that_are_swapped_against_the_name_are_invalid(hupx, folder):
    folder.curves(whole_day(day=date(2024, 5, 9)), date(2024, 9, 5))
    error = hupx("ingest", code=1).err
    assert "Day is 09/05/2024 (2024-05-09), but the file is named for 2024-09-05" in error


def test_an_external_entity_is_not_fetched(hupx, folder, web):
    declaration = f'<!DOCTYPE b SYSTEM "{web.url}/dtd" [<!ENTITY x SYSTEM "{web.url}/x">]>'
    body = CLEAN.partition(b"?>")[2].replace(b">200<", b">&x;<")
    folder.curves(declaration.encode() + body)
    assert "DOCTYPE" in hupx("ingest", code=1).err
    assert web.requests == []


def test_beside_decimal_commas_three_decimals_are_decimals_and_a_dot_is_doubtful(bare_hupx, folder):
    def steps(volume):
        return curve_xml({"00Q1": ([(0, volume), (100, volume)], [(0, "0,0"), (100, "100,0")])})

    result = bare_hupx("inspect", folder.curves(steps("12,345")), "--format", "json").json
    assert result["clearing"][0]["price_eur_mwh"] == 12.35
    error = bare_hupx("inspect", folder.curves(steps("12.345")), code=1).err
    assert "'12.345' reads two ways" in error


def test_some_of_the_periods_load_as_partial_but_never_replace_all_of_them(hupx, db, folder):
    half = curve_xml(dict.fromkeys(QUARTERS[:50], 70))
    folder.curves(half)
    hupx("ingest")
    assert (len(db.prices()), db.status(DAY)) == (50, "partial")
    assert "no points in 12Q3" in db.value("SELECT detail FROM hupx.findings")

    folder.curves(price=50)
    hupx("ingest")
    folder.curves(half)
    assert "only 50 of 96 periods, and would replace the valid" in hupx("ingest", code=1).err
    assert (db.prices(), db.status(DAY)) == ([50] * 96, "loaded")


@pytest.mark.parametrize(
    "data", [curve_xml({}), curve_xml(dict.fromkeys(QUARTERS)), b"<BidAskCurves/>"]
)
def test_a_file_without_points_is_empty_and_never_replaces_data(hupx, db, folder, data):
    folder.curves(data)
    hupx("ingest")
    assert db.status(DAY) == "empty"
    folder.curves(price=50)
    hupx("ingest")
    folder.curves(data)
    hupx("ingest")
    assert (db.prices(), db.status(DAY)) == ([50] * 96, "loaded")


def test_a_curve_that_slopes_the_wrong_way_spoils_only_its_period(hupx, db, folder):
    folder.curves(whole_day(**{"00Q2": ([(0, 10), (100, 90)], [(0, 0), (100, 100)])}))
    hupx("ingest")
    assert db.prices() == [50, None, *[50] * 94]
    assert db.value("SELECT status FROM hupx.clearing WHERE period_no = 2") == "invalid_curve"
    assert db.count("sensitivity", "status = 'invalid_curve' AND price_after_eur_mwh IS NULL") == 12
    assert "00Q2" in db.value("SELECT detail FROM hupx.findings WHERE check_name = 'valid_curves'")


def test_a_negative_volume_is_cleared_as_it_stands_with_a_finding(hupx, db, folder):
    folder.curves(whole_day(**{"00Q1": ([(0, 50), (100, 50)], [(0, -50), (100, 150)])}))
    hupx("ingest")
    assert db.prices()[0] == 50
    assert db.column("SELECT check_name FROM hupx.findings") == ["non_negative_volumes"]


def test_ranges_ties_and_the_absence_of_a_trade_reach_sql(hupx, db, folder):
    residue = [(2000, 0.1 + 0.2), (2000, 0)], [(10, 0), (10, 0.3), (1000, 0.3), (1000, 1.3)]
    apart = [(10, 5), (10, 0)], [(30, 0), (30, 5)]
    folder.curves(curve_xml(zip(QUARTERS, [residue, apart, 0, 1.005, -1.005], strict=False)))
    hupx("ingest")
    assert db.prices() == [505, None, 0, 1.01, -1.01]
    assert db.run(
        "SELECT status, volume_mw, price_low_eur_mwh, price_high_eur_mwh FROM hupx.clearing"
        " WHERE period_no <= 2 ORDER BY period_no"
    ) == [("price_range", approx(0.3), 10, 1000), ("no_trade", 0, 10, 30)]
    assert db.run(
        "SELECT shift_mw, status, price_change_eur_mwh FROM hupx.sensitivity"
        " WHERE period_no = 3 AND shift_mw IN (-25, 10, 250) ORDER BY 1"
    ) == [(-25, "unique", -25), (10, "unique", 10), (250, "demand_curtailed", 4000)]


def test_real_curves_clear_as_exact_fractions_and_the_exchange_say(hupx, db, shared, tmp_path):
    hupx("ingest", "--source", shared / "real-curves")
    with (shared / "real-curves/expected.csv").open() as file:
        expected = list(csv.DictReader(file))
    names = list(expected[0])[2:]
    rows = db.run(f"SELECT delivery_start, {', '.join(names)} FROM hupx.clearing ORDER BY 1")
    assert len(rows) == 284
    for (start, *values), row in zip(rows, expected, strict=True):
        assert start == datetime.fromisoformat(row["delivery_start"])
        assert values == approx([float(row[name]) for name in names], abs=1e-5)

    ends = db.column("SELECT delivery_end FROM hupx.clearing ORDER BY 1")
    lines = [
        f"DAM,{row['delivery_start']},{end},{row['official_price_eur_mwh']}"
        for row, end in zip(expected, ends, strict=True)
    ]
    official = tmp_path / "official.csv"
    official.write_text("\n".join(["auction,delivery_start,delivery_end,price_eur_mwh", *lines]))
    hupx("prices", "import", official)
    verdicts = db.run("SELECT verdict, count(*) FROM hupx.reconciliation GROUP BY 1 ORDER BY 1")
    assert verdicts == [("consistent", 66), ("match", 218)]
