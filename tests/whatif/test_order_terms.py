"""The auction, day, unit and type that an order file states are honoured or refused."""

import pytest

from pipeline.errors import InvalidDataError
from pipeline.whatif.order_files.reader import parse_orders
from pipeline.whatif.scenarios.files import read_scenarios
from tests.support.files import DAY

pytestmark = pytest.mark.quick

HEADER = "order,period,price,volume"
STEPS = "Price Steps,40,80\nHour 19,30,10\n"
TERMS = "Auction,IDA1\nDelivery day,2026-01-15\n"
BLANK_AND_IDA1 = f"{HEADER},auction\na,H1,50,10,\na,H1,50,20,IDA1\n"
CONFINED, FREE = ("IDA1", DAY), (None, None)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (f"{TERMS}a:\n{STEPS}b:\n{STEPS}", [CONFINED, CONFINED]),
        (f"Bids\n{TERMS}{STEPS}{STEPS}", [CONFINED, CONFINED]),
        (f"a:\n{TERMS}{STEPS}b:\n{STEPS}", [CONFINED, FREE]),
        (f"a:\n{STEPS}{TERMS}b:\n{STEPS}", [FREE, CONFINED]),
        (f"a:\n{STEPS}Total,30,10", [FREE]),
        (f"a:\nPrice Steps,40\n{TERMS}Hour 19,30\n", [CONFINED]),
        (f"Auction: IDA1,Date:,15.01.2026\na:\n{STEPS}", [CONFINED]),
        (f"{TERMS}{HEADER},auction\na,H1,1,1\nb,H1,1,1,DAM", [CONFINED, ("DAM", DAY)]),
        (f"Date,2026-01-10\n{HEADER}\na,H1,1,1", [FREE]),
        (f"{HEADER}\n,,EUR/MWh,MWh\na,H1,1,1", [FREE]),
        (f"{HEADER},type,mar,unit\na,QH1,1,1,solar,,G2", [FREE]),
    ],
)
def test_orders_are_confined_as_written(text, expected):
    assert [(o.auction, o.delivery_day) for o in parse_orders(text.encode())] == expected


BLOCK_COLUMNS = [
    "block_code",
    "mar",
    "min_acceptance_ratio",
    "parent",
    "loop_group",
    "exclusive_group",
]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (f"a:\n{STEPS}Auction,IDA1", "line 4: it is not clear which order"),
        (f"Auction,IDA9\na:\n{STEPS}", "line 1, column 2: 'IDA9' is not an auction"),
        (f"{HEADER}\n,,EUR/MWh,MWh\na,QH73,0,-12", "in MWh, but 'QH73'"),
        (f"{HEADER},unit\na,*,0,-12,MWh", r"in MWh, but '\*'"),
        ("Unit,MWh\na:\nPrice Steps,4\nQH1,1", "in MWh, but 'QH1'"),
        ("a:\nPrice Steps,4,5\n,MWh,MWh\nQH1,2,1", "in MWh, but 'QH1'"),
        (f"{HEADER}\n,,,kW\na,H1,0,-12", "the unit is 'kW'"),
        (f"a:\nType,block\n{STEPS}", "line 4: the block 'a' .* one limit price"),
        *((f"{HEADER},{name}\na,H1,1,1,1", "block order") for name in BLOCK_COLUMNS),
        (BLANK_AND_IDA1, "overlaps .* name the auction of both"),
    ],
)
def test_terms_that_cannot_be_honoured_are_refused(text, message):
    with pytest.raises(InvalidDataError, match=message):
        parse_orders(text.encode())


def test_in_a_scenario_a_blank_auction_is_the_dam_and_overlaps_no_other(tmp_path):
    (tmp_path / "plan.csv").write_text(BLANK_AND_IDA1)
    (plan,) = read_scenarios(tmp_path)
    assert [[o.volumes[0] for o in plan.orders_for(a, DAY)] for a in ("DAM", "IDA1")] == [
        [10],
        [20],
    ]


def test_each_ignored_column_is_named_once(bare_hupx, tmp_path):
    (tmp_path / "bids.csv").write_text(f"{HEADER},type,desk\na,H1,9,1,solar,x\nb,H1,1,-1,wind,y")
    assert bare_hupx("clear", "bids.csv").err.splitlines() == [
        "bids.csv: the column 'type' is ignored.",
        "bids.csv: the column 'desk' is ignored.",
    ]
