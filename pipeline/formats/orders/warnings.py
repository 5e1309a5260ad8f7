"""Points out orders that can be cleared, but may not be what their writer meant."""

from collections.abc import Iterator, Sequence

import numpy as np

from pipeline.errors import listed, quoted
from pipeline.market.auctions import INTRADAY, Auction
from pipeline.market.orders.order import Order
from pipeline.market.orders.timing import WHOLE_DAY, clock_quarters

# In EUR/MWh. The limits have moved over the years, so clearing takes them from the curves.
_DAY_AHEAD_LIMITS = (-500, 4000)
_INTRADAY_LIMITS = (-9999, 9999)
_CENT = 0.01
_LOT_MW = 0.1
_ROUNDING_ERROR = 1e-6


def order_warnings(orders: Sequence[Order]) -> Iterator[str]:
    """Each kind of warning once, with a count."""
    curves = [order for order in orders if len(order.prices) > 1 and not order.is_profile]
    selling = [o for o in curves if o.volumes[0] < 0 and o.prices[0] > _limits(o)[0]]
    buying = [o for o in curves if o.volumes[-1] > 0 and o.prices[-1] < _limits(o)[1]]
    for found, what in (
        (selling, "sells at its lowest price, and so at any price below"),
        (buying, "buys at its highest price, and so at any price above"),
    ):
        if found:
            names = listed([quoted(name) for name in dict.fromkeys(o.name for o in found)])
            count = f"{len(found):,} period{'s' * (len(found) > 1)}"
            yield f"an order still {what} ({names}; {count}); add a point with 0 MW to stop it"

    prices = [order.prices for order in orders]
    volumes = [order.volumes[:1] if order.is_profile else order.volumes for order in orders]
    for arrays, step, noun, grid in (
        (prices, _CENT, "price", "the cent"),
        (volumes, _LOT_MW, "volume", f"the {_LOT_MW} MW lot"),
    ):
        values = np.concatenate(arrays)
        off = values[np.abs(values / step - np.round(values / step)) > _ROUNDING_ERROR]
        if len(off):
            count = f"1 {noun} is" if len(off) == 1 else f"{len(off):,} {noun}s are"
            yield f"{count} off {grid}, such as {off[0]:.12g}, which the exchange would not take"


def undelivered_warning(orders: Sequence[Order], auction: Auction) -> str | None:
    """For orders that name times before the auction's first period. `*` names none."""
    names = dict.fromkeys(
        quoted(order.name)
        for order in orders
        if order.auction in (None, auction)
        and (quarters := clock_quarters(order.period)) != WHOLE_DAY
        and quarters.start < 4 * auction.first_hour
    )
    if not names:
        return None
    return (
        f"{auction} delivers from {auction.first_hour}:00, so the earlier periods of "
        f"{listed(list(names))} are left out"
    )


def _limits(order: Order) -> tuple[int, int]:
    return _INTRADAY_LIMITS if order.auction in INTRADAY else _DAY_AHEAD_LIMITS
