"""Gathers the orders that make up each block, over one day's periods."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from pipeline.errors import InvalidDataError, quoted
from pipeline.market.orders.order import BlockTerms, Order


@dataclass(frozen=True, slots=True)
class BlockBid:
    """One block on one day. It either buys or sells."""

    name: str
    limit_eur_mwh: float
    volumes_mw: Mapping[int, float]
    """Signed, by the period's place in the day. A block without any is never accepted."""
    terms: BlockTerms


def block_bids(orders: Sequence[Order], by_period: list[list[Order]]) -> list[BlockBid]:
    """The blocks among these orders, in the order of the file.

    A block that is in none of the periods has no volumes. Raises InvalidDataError for a block whose
    orders disagree.
    """
    volumes: dict[str, dict[int, float]] = defaultdict(lambda: defaultdict(float))
    for at, of_period in enumerate(by_period):
        for order in of_period:
            if order.block:
                volumes[order.name][at] += float(order.volumes[0])
    bids: dict[str, BlockBid] = {}
    for order in orders:
        if order.block:
            traded = {at: mw for at, mw in volumes[order.name].items() if mw}
            bid = BlockBid(order.name, float(order.prices[0]), traded, order.block)
            if (
                bids.setdefault(order.name, bid) != bid
                or len({mw > 0 for mw in traded.values()}) > 1
            ):
                raise InvalidDataError(
                    f"the block {quoted(order.name)} must have one limit price, one side, and the "
                    "same ties in all its periods"
                )
    return list(bids.values())
