"""ENTSO-E's replies with load, generation and net positions, and a server that gives them."""

from urllib.parse import parse_qsl, urlsplit

from tests.support.prices import acknowledgement
from tests.support.web_server import answer

HU, REGION = "10YHU-MAVIR----U", "REGION_CODE-----"
START, END = "2026-01-14T23:00Z", "2026-01-15T23:00Z"
"""Of 15 January in Budapest."""
NO_DATA = acknowledgement("No matching data found")

LOAD = f"<outBiddingZone_Domain.mRID>{HU}</outBiddingZone_Domain.mRID>"
_NAMES = {
    ("A65", "A01", None): "load_forecast",
    ("A69", "A01", "B16"): "solar_forecast",
    ("A69", "A01", "B19"): "wind_forecast",
    ("A65", "A16", None): "load",
    ("A75", "A16", "B16"): "solar",
    ("A75", "A16", "B19"): "wind",
    ("A25", None, None): "net_position",
}


def plant(kind="B16", side="in"):
    zone = f"{side}BiddingZone_Domain.mRID"
    return f"<{zone}>{HU}</{zone}><MktPSRType><psrType>{kind}</psrType></MktPSRType>"


def flow(source, target, contract="A01"):
    return (
        f"<businessType>B09</businessType><in_Domain.mRID>{target}</in_Domain.mRID>"
        f"<out_Domain.mRID>{source}</out_Domain.mRID>"
        f"<contract_MarketAgreement.type>{contract}</contract_MarketAgreement.type>"
    )


def time_series(head, points, start=START, end=END, minutes=60, curve="A03"):
    """`points` are quantities by position."""
    body = "".join(
        f"<Point><position>{at}</position><quantity>{mw}</quantity></Point>"
        for at, mw in points.items()
    )
    return (
        f"<TimeSeries>{head}<quantity_Measure_Unit.name>MAW</quantity_Measure_Unit.name>"
        f"<curveType>{curve}</curveType><Period><timeInterval><start>{start}</start>"
        f"<end>{end}</end></timeInterval><resolution>PT{minutes}M</resolution>{body}</Period>"
        "</TimeSeries>"
    )


def reply(name, *all_series):
    ((document, process, _),) = (codes for codes, own in _NAMES.items() if own == name)
    head = f"<process.processType>{process}</process.processType>" if process else ""
    root = "GL_MarketDocument" if process else "Publication_MarketDocument"
    body = f"<type>{document}</type>{head}{''.join(all_series)}"
    return f'<{root} xmlns="urn:example">{body}</{root}>'.encode()


def parameters(request):
    return dict(parse_qsl(urlsplit(request.path).query))


def name_asked(request):
    given = parameters(request)
    return _NAMES[given["documentType"], given.get("processType"), given.get("psrType")]


def serving(**replies):
    """It has no data for the other names."""
    return lambda handler: answer(200, replies.get(name_asked(handler), NO_DATA))(handler)
