"""Official prices in ENTSO-E's two forms, and in the plain table."""

import json
from datetime import timedelta
from zoneinfo import ZoneInfo

EXPORT_HEADER = (
    '"MTU (CET/CEST)","Area","Sequence","Day-ahead Price (EUR/MWh)",'
    '"Intraday Period (CET/CEST)","Intraday Price (EUR/MWh)"'
)


def export(start, prices):
    """Quarter-hours from a UTC start. Times near a clock change name their zone."""

    def clock(moment):
        local = moment.astimezone(ZoneInfo("Europe/Budapest"))
        return f"{local:%d/%m/%Y %H:%M:%S}" + f" ({local:%Z})" * (local.hour in (1, 2, 3))

    ends = [clock(start + n * timedelta(minutes=15)) for n in range(len(prices) + 1)]
    rows = [
        f'"{ends[n]} - {ends[n + 1]}","BZN|HU","Without Sequence","{price}","",""'
        for n, price in enumerate(prices)
    ]
    return "\n".join([EXPORT_HEADER, *rows, ""])


def table(auction, start, minutes, prices):
    length = timedelta(minutes=minutes)
    ends = [(start + n * length).isoformat() for n in range(len(prices) + 1)]
    rows = [f"{auction},{ends[n]},{ends[n + 1]},{price}" for n, price in enumerate(prices)]
    return "\n".join(["auction,delivery_start,delivery_end,price_eur_mwh", *rows, ""])


def price_document(*all_series):
    """Each series is a start, a length in minutes and prices. Repeats are left out, as in A03."""
    body = ""
    for start, minutes, prices in all_series:
        end = start + len(prices) * timedelta(minutes=minutes)
        points = "".join(
            f"<Point><position>{n + 1}</position><price.amount>{price}</price.amount></Point>"
            for n, price in enumerate(prices)
            if n == 0 or price != prices[n - 1]
        )
        body += (
            "<TimeSeries><currency_Unit.name>EUR</currency_Unit.name><curveType>A03</curveType>"
            f"<Period><timeInterval><start>{start:%Y-%m-%dT%H:%MZ}</start>"
            f"<end>{end:%Y-%m-%dT%H:%MZ}</end></timeInterval>"
            f"<resolution>PT{minutes}M</resolution>{points}</Period></TimeSeries>"
        )
    namespace = "urn:iec62325.351:tc57wg16:451-3:publicationdocument:7:3"
    root = "Publication_MarketDocument"
    return f'<{root} xmlns="{namespace}">{body}</{root}>'.encode()


def acknowledgement(text):
    reason = f"<Reason><code>999</code><text>{text}</text></Reason>"
    return f"<Acknowledgement_MarketDocument>{reason}</Acknowledgement_MarketDocument>".encode()


def energy_charts(*all_series, **fields):
    """Each series is a start, a length in minutes and prices."""
    points = [
        (int(start.timestamp()) + n * minutes * 60, price)
        for start, minutes, prices in all_series
        for n, price in enumerate(prices)
    ]
    reply = {"unix_seconds": [at for at, _ in points], "price": [price for _, price in points]}
    return json.dumps({**reply, "unit": "EUR / MWh", **fields}).encode()


def labs_rows(day, periods, **fields):
    """Quarter-hours with these numbers, all with the same fields."""
    common = {"DeliveryDay": f"{day}T00:00:00Z", "Region": "HU", **fields}
    return [{**common, "ProductQH": str(number)} for number in periods]


def labs_page(rows, next_page=None):
    return json.dumps({"data": rows, "nextPage": next_page}).encode()


def as_if_fetched_when_due(db):
    """The price files loaded so far are no backfill, so later ones are revisions."""
    db.run(
        "UPDATE hupx_store.sightings s SET fetched_at = v.known_at"
        " FROM hupx_store.price_values v WHERE v.sighting_id = s.id AND v.basis = 'official'"
    )
