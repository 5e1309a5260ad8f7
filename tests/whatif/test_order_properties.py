"""Orders by time, profiles and blocks are read back, and damage gives our own error."""

import math
from contextlib import suppress
from datetime import date, timedelta
from itertools import cycle, pairwise

import pytest
from hypothesis import given
from hypothesis import strategies as st

from pipeline import limits
from pipeline.errors import InvalidDataError
from pipeline.market.auctions import BUDAPEST
from pipeline.market.orders import BlockTerms
from pipeline.whatif.order_files.reader import parse_orders
from tests.support.price_layouts import HOUR, QUARTER, clock, starts_of
from tests.support.strategies import CENTS, FORMS, any_damage, days, saved, with_wrong_cells

MEGAWATTS = st.integers(1, 9999).map(lambda tenths: tenths / 10)
# What the heading adds, and how a time is written.
TIMES = {
    "local": ("", clock),
    "local, day first": ("", lambda moment: f"{clock(moment):%d.%m.%Y %H:%M}"),
    "offset": ("", lambda moment: moment.astimezone(BUDAPEST).isoformat()),
    "named zone": ("", lambda moment: f"{moment.astimezone(BUDAPEST):%F %H:%M (%Z)}"),
    "UTC": ("_utc", lambda moment: moment.replace(tzinfo=None)),
}
# The further headings, and each point's cells under them.
KINDS = {
    "profile": ([], [[]]),
    "limit order": (["price"], [[7.5]]),
    "curve": (["price"], [[7.5], [9.5]]),
    "block": (["price", "type"], [[7.5, "block"]]),
}


@given(
    day=days(2001, 2098),
    step=st.sampled_from([HOUR, QUARTER]),
    count=st.integers(2, 30),
    volumes=st.lists(MEGAWATTS, min_size=1, max_size=7),
    times=st.sampled_from(list(TIMES)),
    kind=st.sampled_from(list(KINDS)),
    has_ends=st.booleans(),
    form=FORMS,
)
def test_orders_by_time_are_read_back(*, day, step, count, volumes, times, kind, has_ends, form):
    (suffix, written), (headings, points) = TIMES[times], KINDS[kind]
    if kind == "curve":  # On the clock, half of a curve's repeated hour is refused as unclear.
        count = max(count, 4 * HOUR // step)
    if not has_ends:  # Fewer rows on the hour could be quarter-hours.
        count = max(count, 6)
    columns = [f"delivery_{end}{suffix}" for end in ("start", "end")[: 1 + has_ends]]
    rows, expected = [["order", "side", "mw", *columns, *headings]], []
    for start, mw in zip(starts_of(day, step, 2)[:count], cycle(volumes)):
        span = [written(start), written(start + step)][: 1 + has_ends]
        for name, side, sign in (("a", "buy", 1), ("b", "sell", -1)):
            rows += [[name, side, mw, *span, *cells] for cells in points]
            expected.append((name, (start, start + step), {sign * mw}))
    orders = parse_orders(saved(rows, form))
    assert [(o.name, o.times, set(o.volumes)) for o in orders] == expected
    prices = [cells[0] for cells in points if cells]
    for order in orders:
        assert (order.is_profile, bool(order.block)) == (kind == "profile", kind == "block")
        assert order.is_profile or list(order.prices) == prices


@given(days(2001, 2098), st.integers(0, 191), st.integers(1, 400), FORMS)
def test_a_long_row_is_split_at_each_midnight_and_loses_nothing(day, offset, quarters, form):
    start = starts_of(day - timedelta(1), QUARTER)[0] + offset * QUARTER
    end = start + quarters * QUARTER
    rows = [["delivery_start", "delivery_end", "load_mw"], [str(start), str(end), 5]]
    spans = [order.times for order in parse_orders(saved(rows, form))]
    assert (spans[0][0], spans[-1][1]) == (start, end)
    assert all(a[1] == b[0] and f"{clock(a[1]):%H%M}" == "0000" for a, b in pairwise(spans))
    assert all(clock(a).date() == clock(b - QUARTER).date() for a, b in spans)


@st.composite
def blocks(draw):
    """Each block's name, price, volume by period, and ties. A parent is an earlier block."""
    made = []
    for number in range(draw(st.integers(1, 4))):
        sign = draw(st.sampled_from([1, -1]))
        hours = draw(st.dictionaries(st.integers(1, 24), MEGAWATTS, min_size=1, max_size=3))
        ties = (
            draw(st.sampled_from([None, *(name for name, *_ in made)])),
            draw(st.sampled_from([None, "store"])),
            draw(st.sampled_from([None, "either"])),
        )
        volumes = {f"H{hour}": sign * mw for hour, mw in hours.items()}
        made.append((f"unit {number}", draw(CENTS) / 100, volumes, ties))
    return draw(st.permutations(made))


@given(blocks(), FORMS)
def test_blocks_and_their_ties_are_read_back(made, form):
    points = [(n, period, p, mw, ties) for n, p, mws, ties in made for period, mw in mws.items()]
    header = [
        "type",
        "order",
        "period",
        "price",
        "volume",
        "parent",
        "loop_group",
        "exclusive_group",
    ]
    data = saved([header, *(["block", *point, *ties] for *point, ties in points)], form)
    assert [(o.name, o.period, *o.prices, *o.volumes, o.block) for o in parse_orders(data)] == [
        (*point, BlockTerms(*ties)) for *point, ties in points
    ]


NIGHT = [clock(start) for start in starts_of(date(2025, 10, 26), HOUR)[:6]]
TO_DAMAGE = [
    [["time", "solar_mw", "load_mw"], *([start, 1.5, 2] for start in NIGHT)],
    [
        ["Auction", "IDA1"],
        ["order", "delivery_start", "delivery_end", "side", "price", "volume", "currency"],
        *(["a", a, b, "buy", price, 5, "EUR"] for a, b in pairwise(NIGHT) for price in (4, 8.5)),
    ],
    [
        ["order", "period", "price", "volume", "block_code", "parent", "loop_group", "mar", "day"],
        ["a", "H1-H3", 9.5, -5, "C01", None, None, 1, "2026-01-15"],
        ["b", "H4", 9, -5, "C02", "a", None, None, "2026-01-15"],
        ["c", "19:00-20:00", 9, 5, "C88", None, "store"],
    ],
    [
        *(["Delivery day", "2026-01-15"], ["a:"], ["Type", "block"], ["Price Steps", 40.5]),
        *(["H1", 3], ["b:"], ["Currency", "EUR"], ["Price Steps", 1, 2], ["*", 5, -2.5]),
    ],
]


def assert_refused_or_valid(data):
    with suppress(InvalidDataError):
        orders = parse_orders(data)
        assert orders
        for order in orders:
            assert all(map(math.isfinite, (*order.prices, *order.volumes)))
            assert not order.times or order.times[0] < order.times[1]


@pytest.mark.parametrize(("rows", "count"), list(zip(TO_DAMAGE, [12, 5, 3, 2], strict=True)))
def test_the_files_are_sound_before_they_are_damaged(rows, count):
    assert len(parse_orders(saved(rows, ","))) == count


@pytest.fixture
def few_orders(monkeypatch):
    """A damaged year makes a row into thousands of days, which is valid but slow."""
    monkeypatch.setattr(limits, "ORDERS", 100)


@given(st.sampled_from(TO_DAMAGE).flatmap(lambda rows: any_damage(saved(rows, ","))))
def test_damaged_bytes_give_our_own_error_or_valid_orders(few_orders, data):
    assert_refused_or_valid(data)


@given(st.sampled_from(TO_DAMAGE).flatmap(with_wrong_cells), FORMS)
def test_wrong_cells_give_our_own_error_or_valid_orders(few_orders, rows, form):
    assert_refused_or_valid(saved(rows, form))


TIMED = ["order", "delivery_start", "delivery_end", "price", "volume"]
BLOCKS = ["order", "period", "price", "volume", "type", "day"]
PAST_A_LIMIT = {
    "250 orders": ("ORDERS", [TIMED, ["a", "2026-01-01", "2027-01-01", 1, 1]]),
    "250 rows, counting a row once": ("ROWS", [TIMED, ["a", "2026-01-01", "2027-01-01", 1, 1]]),
    "250 points$": ("CELLS", [TIMED, *[["a", "2026-01-01", "2026-06-01", 1, 1]] * 2]),
    "250 points, counting the blocks without a day": (
        "CELLS",
        [
            BLOCKS,
            *([f"undated {n}", "H1", 1, 1, "block"] for n in range(16)),
            *(["dated", "H1", 1, 1, "block", f"2026-01-{n + 1}"] for n in range(16)),
        ],
    ),
    "250 cells, blank ones": ("TABLE_AREA", [TIMED + ["remark"] * 45, *[["a"]] * 5]),
}


@pytest.mark.parametrize("message", PAST_A_LIMIT)
def test_a_small_file_cannot_stand_for_too_much(message, monkeypatch):
    limit, rows = PAST_A_LIMIT[message]
    monkeypatch.setattr(limits, limit, 250)
    with pytest.raises(InvalidDataError, match=f"more than the limit of {message}"):
        parse_orders(saved(rows, ","))
