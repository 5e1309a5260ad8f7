"""What a load makes of a file before it touches the database."""

import pytest

from pipeline.errors import InvalidDataError
from pipeline.market.auctions import Auction
from pipeline.reports.catalogue import KINDS
from tests.support.files import DAY


def read_report(kind, data, day=DAY, auction="DAM"):
    """The auction's part of a file of `curves` or `blocks`: its status, items and findings."""
    (part,) = KINDS[kind].evaluate(data, [Auction(auction)], day)
    return part


def refusal(read, *arguments, **options):
    """Why a reader refuses its input."""
    with pytest.raises(InvalidDataError) as refused:
        read(*arguments, **options)
    return str(refused.value)
