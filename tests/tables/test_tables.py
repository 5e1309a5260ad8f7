"""What spreadsheets do to a table, as the readers of blocks, prices and orders meet it."""

import io
import zipfile

import pytest
from openpyxl import load_workbook

from pipeline.errors import InvalidDataError
from pipeline.market.auctions import Auction
from pipeline.reports.block_files import parse_blocks
from pipeline.whatif.order_files.reader import parse_orders
from tests.support.files import DAY, QH, H, block, dam_blocks, rezip, sheet, workbook
from tests.support.flat_prices import flat_prices

pytestmark = pytest.mark.quick

MAIN = b"http://schemas.openxmlformats.org/spreadsheetml/2006/main"
ORDER_HEADER = ["order", "period", "price", "volume"]
ORDERS = "order,period,price,volume,note\n"
PRICE_HEADER = ["auction", "delivery_start", "delivery_end", "price_eur_mwh"]
HOURS = [[f"2025-01-15T0{h}:00+01:00", f"2025-01-15T0{h + 1}:00+01:00"] for h in range(2)]


def read_prices(data):
    return flat_prices(data).prices


def blocks_of(data):
    return parse_blocks(data, [Auction.DAM], None)[0].blocks


def edited(data, *merges, hide=None):
    book = load_workbook(io.BytesIO(data))
    for cells in merges:
        book.worksheets[0].merge_cells(cells)
    if hide:
        book[hide].sheet_state = "hidden"
    book.save(output := io.BytesIO())
    return output.getvalue()


def with_shared_string(text_xml):
    """One order, whose name is the only entry in a table of shared strings."""
    data = workbook(Bids=[ORDER_HEADER, [7, "H1", 5, 1]])
    data = rezip(data, lambda xml: xml.replace(b't="n"><v>7<', b't="s"><v>0<'))
    kind = "application/vnd.openxmlformats-officedocument.spreadsheetml.sharedStrings+xml"
    entry = f'<Override PartName="/xl/strings.xml" ContentType="{kind}"/><Override'.encode()
    data = rezip(data, lambda xml: xml.replace(b"<Override", entry, 1), "[Content_Types].xml")
    with zipfile.ZipFile(output := io.BytesIO(data), "a") as package:
        package.writestr(
            "xl/strings.xml", f'<sst xmlns="{MAIN.decode()}"><si>{text_xml}</si></sst>'
        )
    return output.getvalue()


def as_strict(data):
    def change(xml):
        return xml.replace(MAIN, b"http://purl.oclc.org/ooxml/spreadsheetml/main").replace(
            b"http://schemas.openxmlformats.org/officeDocument/2006/relationships",
            b"http://purl.oclc.org/ooxml/officeDocument/relationships",
        )

    for member in zipfile.ZipFile(io.BytesIO(data)).namelist():
        data = rezip(data, change, member)
    return data


def with_empty_fill(data):
    return rezip(data, lambda xml: xml.replace(b"</fills>", b"<fill/></fills>"), "xl/styles.xml")


@pytest.mark.parametrize("save", [as_strict, with_empty_fill])
def test_a_workbook_from_another_writer_is_read(save):
    usual = dam_blocks([block({"H2": 5}, day=DAY)])
    (found,) = blocks_of(save(usual))
    assert (found.delivery_day, list(found.volumes_mw.values())) == (DAY, [5])


@pytest.mark.parametrize("day", ["2026-01-15Z", "2026-01-15T00:00:00Z", "2026-01-15T00:00:00.000Z"])
def test_a_day_may_end_in_z(day):
    assert blocks_of(dam_blocks([block({"H1": 1}, day=day)]))[0].delivery_day == DAY


def test_a_time_in_utc_is_not_taken_for_a_day():
    with pytest.raises(InvalidDataError, match="is not a date"):
        blocks_of(dam_blocks([block({"H1": 1}, day="2026-01-14T23:00:00Z")]))


@pytest.mark.parametrize(
    ("text", "name"),
    [
        ("<t>mill_x000D_</t>", "mill"),
        ("<t>a_x005F_x000D_</t>", "a_x000D_"),
        ('<r><t>mi</t></r><r><t>ll</t></r><rPh sb="0" eb="1"><t>miru</t></rPh>', "mill"),
    ],
)
def test_a_text_is_read_as_it_is_shown(text, name):
    shared = with_shared_string(text)
    inline = rezip(
        shared, lambda xml: xml.replace(b'"s"><v>0</v>', f'"inlineStr"><is>{text}</is>'.encode())
    )
    names = [parse_orders(data)[0].name for data in (shared, as_strict(shared), inline)]
    assert names == [name] * 3


def test_yes_as_a_paradox_flag_goes_by_the_execution():
    data = dam_blocks([block({"H1": 4}, execution=mwh, paradox="Yes") for mwh in (0, 4)])
    assert [one.reported_paradox for one in blocks_of(data)] == ["rejected", "accepted"]


def test_a_cell_merged_down_holds_for_each_row():
    blocks = edited(dam_blocks([block({"H1": 1}), block({"H2": 2})]), "A4:A5", "B4:B5", "A1:F1")
    assert [(b.delivery_day, b.block_type) for b in blocks_of(blocks)] == [(DAY, "normal")] * 2
    prices = workbook(P=[PRICE_HEADER, ["DAM", *HOURS[0], 5], [None, *HOURS[1]]])
    assert [p.cents for p in read_prices(edited(prices, "A2:A3", "D2:D3"))] == [500, 500]


def test_a_block_that_is_two_rows_high_is_one_block():
    data = edited(dam_blocks([block({"H1": 1})]), *(f"{c}4:{c}5" for c in "ABCDEFG"))
    assert len(blocks_of(data)) == 1


def test_headings_may_be_merged_down_beside_units():
    rows = [ORDER_HEADER, [None, None, "EUR/MWh", "MW"], ["a", "H1", 5, 1]]
    assert [o.name for o in parse_orders(edited(workbook(B=rows), "A1:A2", "B1:B2"))] == ["a"]


@pytest.mark.parametrize(
    ("cells", "message"),
    [("G4:H4", "cell H4: the cell is merged"), ("C4:C5", "cell C5: the execution is merged")],
)
def test_a_merged_amount_that_could_be_a_sum_is_refused(cells, message):
    with pytest.raises(InvalidDataError, match=message):
        blocks_of(edited(dam_blocks([block({"H1": 1}, execution=1)] * 2), cells))


def test_hidden_prices_are_not_read():
    now, old = ([PRICE_HEADER, ["DAM", *hour, 5]] for hour in HOURS)
    assert len(read_prices(edited(workbook(now=now, old=old), hide="old"))) == 1
    with pytest.raises(InvalidDataError, match="the sheet 'old' is hidden"):
        read_prices(edited(workbook(notes=[["x"]], old=old), hide="old"))


def test_the_units_of_blocks_are_checked():
    def read(labels, unit):
        *head, row = sheet([block({labels[0]: 1})], labels)
        return blocks_of(workbook(HUPX_DAM_Block=[*head, [None] * 6 + [unit], row]))

    assert len(read(H, "MWh")) == len(read(QH, "MW")) == 1
    for labels, unit in ((H, "kW"), (QH, "MWh")):
        with pytest.raises(InvalidDataError, match=unit):
            read(labels, unit)


def test_prices_in_another_currency_are_refused():
    with pytest.raises(InvalidDataError, match="'HUF/MWh' names another currency"):
        read_prices(workbook(P=[PRICE_HEADER, [None] * 3 + ["HUF/MWh"], ["DAM", *HOURS[0], 5]]))


@pytest.mark.parametrize(
    ("parse", "data"),
    [
        (parse_orders, b"order;period;price;volume\n2.1;H1;50;-1.500"),
        (parse_orders, b"2.1\nPrice Steps;50\nHour 1;-1.500"),
        (read_prices, workbook(P=[[*PRICE_HEADER, "v"], ["DAM", *HOURS[0], "1.500", "2.1"]])),
        (blocks_of, dam_blocks([block({"H1": "1.500"}, kind="2.1")])),
    ],
    ids=["rows", "grid", "prices", "blocks"],
)
def test_only_amounts_show_the_decimal_mark(parse, data):
    with pytest.raises(InvalidDataError, match="reads two ways"):
        parse(data)


@pytest.mark.parametrize(
    "rows",
    ['a,H1,4,3,"big\nb,H1,5,-1,"ok"\n', 'a,H1,4,3,"\nb,H1,5,-1,"\n', 'a,H1,4,3,"big\nb,H1,5,-1\n'],
)
def test_an_open_quotation_mark_takes_in_no_row(rows):
    with pytest.raises(InvalidDataError, match="line 2: a quotation mark is not closed"):
        parse_orders((ORDERS + rows).encode())


@pytest.mark.parametrize("note", [',"one,\ntwo\nthree" ', ',"Big" mill', ',5" pipe', ""])
def test_a_remark_may_have_lines_and_quotation_marks_or_be_left_off(note):
    orders = parse_orders(f"{ORDERS}a,H1,4,3{note}\nb,H1,5,-1,\n".encode())
    assert [order.name for order in orders] == ["a", "b"]
