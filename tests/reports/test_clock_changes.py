"""Labels in, instants out. Every expected time is written down, not computed."""

from datetime import date, timedelta

import pytest

from tests.support import utc
from tests.support.files import (
    DAY,
    LONG_DAY,
    QH,
    QUARTERS,
    REPEATED,
    SHORT_DAY,
    H,
    block,
    curve_xml,
    dam_blocks,
    sheet,
    workbook,
)
from tests.support.readers import read_report, refusal

pytestmark = pytest.mark.quick

LONG_DAY_LABELS = QUARTERS[:12] + REPEATED + QUARTERS[12:]
INTERLEAVED = [label for quarter in QUARTERS[8:12] for label in (quarter, f"{quarter}B")]
HOURLY_LONG_DAY, HOURLY_SHORT_DAY = date(2024, 10, 27), date(2025, 3, 30)
PERIODS = (
    "SELECT period_label, delivery_start, period_no, price_eur_mwh FROM hupx.clearing ORDER BY 2"
)
BLOCK_PERIODS = "SELECT delivery_start, period_label, offered_mw FROM hupx.block_periods ORDER BY 1"


@pytest.mark.parametrize(
    "sequence",
    [LONG_DAY_LABELS, QUARTERS[:8] + INTERLEAVED + QUARTERS[12:], QUARTERS + REPEATED],
    ids=["after 02Q4", "interleaved", "at the end"],
)
def test_a_25_hour_day_has_the_same_100_periods_wherever_the_b_steps_stand(
    hupx, db, folder, sequence
):
    folder.curves(curve_xml({x: LONG_DAY_LABELS.index(x) for x in sequence}, LONG_DAY), LONG_DAY)
    hupx("ingest")
    first, rows = utc("2025-10-25 22:00"), db.run(PERIODS)
    assert rows == [
        (label, first + n * timedelta(minutes=15), n + 1, n)
        for n, label in enumerate(LONG_DAY_LABELS)
    ]
    starts = {label: start for label, start, *_ in rows}
    assert [starts["02Q1"], starts["02Q1B"], starts["03Q1"]] == [
        utc(f"2025-10-26 0{hour}:00") for hour in (0, 1, 2)
    ]
    assert db.status(LONG_DAY) == "loaded"


@pytest.mark.parametrize(
    ("day", "start", "number"),
    [
        (DAY, "2026-01-15 11:00", 49),
        (LONG_DAY, "2025-10-26 11:00", 53),
        (SHORT_DAY, "2026-03-29 10:00", 45),
    ],
)
def test_ida3_always_has_48_periods_from_noon(hupx, db, folder, day, start, number):
    folder.curves(day=day, auction="IDA3")
    hupx("ingest")
    rows = db.run(PERIODS)
    assert (len(rows), rows[0][:3]) == (48, ("12Q1", utc(start), number))
    assert db.status(day, "IDA3") == "loaded"


@pytest.mark.parametrize("skipped", [dict.fromkeys(QUARTERS[8:12]), {}], ids=["empty", "absent"])
def test_a_23_hour_day_has_92_periods(hupx, db, folder, skipped):
    steps = dict.fromkeys(QUARTERS[:8], 50) | skipped | dict.fromkeys(QUARTERS[12:], 60)
    folder.curves(curve_xml(steps, SHORT_DAY), SHORT_DAY)
    hupx("ingest")
    rows = db.run(PERIODS)
    assert len(rows) == 92
    assert rows[7:9] == [
        ("01Q4", utc("2026-03-29 00:45"), 8, 50),
        ("03Q1", utc("2026-03-29 01:00"), 9, 60),
    ]
    assert db.status(SHORT_DAY) == "loaded"


def numbers(first, last, form="{}"):
    return [form.format(number) for number in range(first, last + 1)]


@pytest.mark.parametrize(
    ("day", "labels", "first_start", "fourth"),
    [
        (date(2025, 6, 2), numbers(1, 24), "2025-06-01 22:00", "03"),
        (date(2025, 6, 2), numbers(1, 24, "{:02}"), "2025-06-01 22:00", "03"),
        (date(2025, 6, 2), numbers(0, 23, "{:02}"), "2025-06-01 22:00", "03"),
        (HOURLY_SHORT_DAY, ["1", "2", *numbers(4, 24)], "2025-03-29 23:00", "04"),
        (HOURLY_SHORT_DAY, ["00", "01", *numbers(3, 23, "{:02}")], "2025-03-29 23:00", "04"),
        (HOURLY_LONG_DAY, numbers(1, 25), "2024-10-26 22:00", "02B"),
        (HOURLY_LONG_DAY, ["1", "2", "3", "3B", *numbers(4, 24)], "2024-10-26 22:00", "02B"),
        (HOURLY_LONG_DAY, ["1", "2", "3A", "3B", *numbers(4, 24)], "2024-10-26 22:00", "02B"),
        (
            HOURLY_LONG_DAY,
            ["00", "01", "02", "02B", *numbers(3, 23, "{:02}")],
            "2024-10-26 22:00",
            "02B",
        ),
    ],
)
def test_every_form_of_hourly_label_gives_contiguous_hours(day, labels, first_start, fourth):
    part = read_report("curves", curve_xml({label: n for n, label in enumerate(labels)}, day), day)
    periods = [cleared.curves.period for cleared in part.items]
    assert [(period.delivery_start, period.number) for period in periods] == [
        (utc(first_start) + timedelta(hours=n), n + 1) for n in range(len(labels))
    ]
    prices = [cleared.clearing.price_eur_mwh for cleared in part.items]
    assert prices == pytest.approx(range(len(labels)))
    assert (periods[3].label, part.status) == (fourth, "loaded")


@pytest.mark.parametrize(
    ("day", "labels", "first_start", "fourth"),
    [
        (HOURLY_SHORT_DAY, ["1", "2", *numbers(4, 24)], "2025-03-29 23:00", "04"),
        (HOURLY_LONG_DAY, numbers(1, 25), "2024-10-26 22:00", "02B"),
    ],
)
def test_the_hours_of_a_clock_change_reach_sql(hupx, db, folder, day, labels, first_start, fourth):
    folder.curves(curve_xml({label: n for n, label in enumerate(labels)}, day), day)
    hupx("ingest")
    rows = db.run(PERIODS)
    assert [row[1:] for row in rows] == [
        (utc(first_start) + timedelta(hours=n), n + 1, n) for n in range(len(labels))
    ]
    assert (rows[3][0], db.status(day)) == (fourth, "loaded")


@pytest.mark.parametrize(
    ("day", "auction", "labels", "message"),
    [
        (SHORT_DAY, "DAM", QUARTERS, "no period '02Q1' on 2026-03-29, a day of 23 hours"),
        (DAY, "DAM", QUARTERS + REPEATED, "no period '02Q1B' on 2026-01-15, a day of 24 hours"),
        (DAY, "IDA3", QUARTERS, "IDA3 has no period '00Q1'"),
        (DAY, "DAM", numbers(1, 25), "no period '25'"),
        (DAY, "DAM", numbers(1, 23, "{:02}"), "whether they count from 00 to 23 or from 1 to 24"),
        (DAY, "DAM", numbers(0, 24), "whether they count"),
        (DAY, "DAM", ["00Q1", "5"], "are mixed"),
        (DAY, "DAM", ["noon"], "but found 'noon'"),
        (HOURLY_LONG_DAY, "DAM", numbers(1, 24), "neither an hour 25 nor an hour 3B"),
        (HOURLY_SHORT_DAY, "DAM", numbers(1, 23), "no period '3'"),
    ],
)
def test_labels_that_do_not_fit_the_day_are_invalid(day, auction, labels, message):
    data = curve_xml(dict.fromkeys(labels, 50), day, auction)
    assert message in refusal(read_report, "curves", data, day, auction)


@pytest.mark.parametrize(
    ("day", "auction", "labels", "first_start"),
    [
        (LONG_DAY, "IDA3", QUARTERS[48:], "2025-10-26 11:00"),
        (SHORT_DAY, "IDA3", QUARTERS[48:], "2026-03-29 10:00"),
        (SHORT_DAY, "IDA1", QUARTERS[:8] + QUARTERS[12:], "2026-03-28 23:00"),
        (DAY, "DAM", QUARTERS, "2026-01-14 23:00"),
    ],
)
def test_empty_steps_and_columns_that_the_auction_lacks_are_ignored(
    hupx, db, folder, day, auction, labels, first_start
):
    steps = dict.fromkeys(LONG_DAY_LABELS) | dict.fromkeys(labels, 50)
    folder.curves(curve_xml(steps, day, auction), day, auction)
    rows = sheet([block({"QH96": 5})], [*QH, "QH9B", "QH10B", "QH11B", "QH12B"], day)
    name = "HUPX_DAM_Block" if auction == "DAM" else f"{auction}_HUPX_Block"
    folder.blocks(workbook(**{name: rows}), day, auction[:3])
    hupx("ingest")
    periods = db.run(PERIODS)
    assert ([row[0] for row in periods], periods[0][1]) == (labels, utc(first_start))
    assert db.run(BLOCK_PERIODS) == [(periods[-1][1], "23Q4", 5)]
    assert db.status(day, auction) == "loaded"


def test_one_label_that_does_not_fit_keeps_the_whole_file_out(hupx, db, folder):
    folder.curves(curve_xml(dict.fromkeys(QUARTERS, 50), SHORT_DAY), SHORT_DAY)
    assert "no period '02Q1' on 2026-03-29" in hupx("ingest", code=1).err
    assert (db.count("clearing"), db.status(SHORT_DAY)) == (0, "invalid")


@pytest.mark.parametrize(
    ("day", "columns", "volumes", "expected"),
    [
        (
            LONG_DAY,
            H,
            {"H4": -7, "H25": -9},
            [("2025-10-26 01:00", "02B", 7), ("2025-10-26 22:00", "23", 9)],
        ),
        (
            SHORT_DAY,
            H,
            {"H4": -7, "H24": -9},
            [("2026-03-29 01:00", "03", 7), ("2026-03-29 21:00", "23", 9)],
        ),
        (
            LONG_DAY,
            [*QH, "QH9B", "QH10B", "QH11B", "QH12B"],
            {"QH9": 1, "QH9B": 2, "QH13": 3},
            [
                ("2025-10-26 00:00", "02Q1", 1),
                ("2025-10-26 01:00", "02Q1B", 2),
                ("2025-10-26 02:00", "03Q1", 3),
            ],
        ),
        (
            SHORT_DAY,
            QH,
            {"QH8": 1, "QH13": 2},
            [("2026-03-29 00:45", "01Q4", 1), ("2026-03-29 01:00", "03Q1", 2)],
        ),
    ],
)
def test_block_columns_follow_the_clock_change(hupx, db, folder, day, columns, volumes, expected):
    folder.blocks(dam_blocks([block(volumes)], columns, day), day)
    hupx("ingest")
    assert db.run(BLOCK_PERIODS) == [(utc(start), label, mw) for start, label, mw in expected]


@pytest.mark.parametrize(
    ("day", "columns", "column", "message"),
    [
        (SHORT_DAY, H, "H3", "cell I4: DAM has no period 'H3'"),
        (SHORT_DAY, H, "H25", "cell AE4: DAM has no period 'H25'"),
        (SHORT_DAY, QH, "QH9", "no period 'QH9'"),
        (DAY, H, "H25", "no period 'H25'"),
        (LONG_DAY, numbers(1, 100, "QH{}"), "QH50", "must go by the clock"),
    ],
)
def test_a_volume_in_a_period_that_the_day_lacks_is_invalid(day, columns, column, message):
    data = dam_blocks([block({column: -5})], columns, day)
    assert message in refusal(read_report, "blocks", data, day)


@pytest.mark.parametrize(
    ("columns", "average", "periods"), [(H[:24], None, 24), (QH, None, 96), (QH, 77.5, 96)]
)
def test_an_all_day_block_of_10_mw_is_240_mwh(hupx, db, folder, columns, average, periods):
    blocks = [block(dict.fromkeys(columns, -10), execution=-240)]
    folder.blocks(workbook(HUPX_DAM_Block=sheet(blocks, columns, average=average)))
    hupx("ingest")
    assert db.count("block_periods", "executed_mw = 10 AND side = 'supply'") == periods
    assert db.run(
        "SELECT offered_mwh, acceptance_ratio, delivery_start, delivery_end,"
        " reported_average_price_eur_mwh FROM hupx.blocks"
    ) == [(240, 1, utc("2026-01-14 23:00"), utc("2026-01-15 23:00"), average)]
