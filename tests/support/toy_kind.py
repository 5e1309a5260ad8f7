"""A kind of report that HUPX does not have, to show all that a new kind needs.

That is this module, a migration (here `MIGRATION`), and a line in the registry (here `register`).
"""

from sqlalchemy import Column, Date, Integer, MetaData, Table, Text, insert

from pipeline.errors import InvalidDataError
from pipeline.market.auctions import Auction
from pipeline.market.checks import Check, Finding
from pipeline.market.states import Coverage
from pipeline.reports.catalogue import KINDS
from pipeline.reports.report_kind import AuctionPart, Report, ReportKind, Stage

MIGRATION = """
    CREATE TABLE hupx_store.bidders (delivery_day date, auction text, bidders integer);
    CREATE VIEW hupx.bidders AS TABLE hupx_store.bidders;
    INSERT INTO hupx_store.reports VALUES ('bidders', 'DAM', 'DAM', 'dam_bidders');
"""
ENOUGH_BIDDERS = Check("enough_bidders", "At least ten members have bid.")

bidders = Table(
    "bidders",
    MetaData(schema="hupx_store"),
    Column("delivery_day", Date),
    Column("auction", Text),
    Column("bidders", Integer),
)


class Bidders(ReportKind[int]):
    name = "bidders"
    word = "bidder"
    tables = (bidders,)
    stages = (Stage("bidders", "How many members have bid.", (ENOUGH_BIDDERS,)),)
    main_columns = ("bidders",)

    def __init__(self):
        name = "HUPX_DAM_Bidders_{day:%Y%m%d}.txt"
        self.reports = (Report("dam_bidders", self, (Auction.DAM,), name, ("DAM/bidders",)),)

    def evaluate(self, data, auctions, day):
        if not data.isdigit():
            raise InvalidDataError("it is not a number")
        count = int(data)
        findings = [Finding(ENOUGH_BIDDERS, f"only {count}")] * (count < 10)
        status, summary = Coverage.LOADED, f"{count} bidders"
        return [AuctionPart(auctions[0], day, status, summary, [count], str(count), findings)]

    def insert(self, connection, part, sighting):
        connection.execute(insert(bidders).values((part.day, part.auction.value, *part.items)))

    def describe(self, item):
        return {"bidders": item}


BIDDERS = Bidders()


def register(monkeypatch, db):
    monkeypatch.setitem(KINDS, BIDDERS.name, BIDDERS)
    db.run(MIGRATION)
