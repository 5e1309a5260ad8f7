"""Serves the pages and their data. It only reads, and has no login."""

import socket
from collections.abc import Callable
from datetime import date
from enum import StrEnum
from functools import cache
from ipaddress import ip_address
from typing import TypeVar

from plotly.offline import get_plotlyjs
from sqlalchemy import Connection
from starlette.applications import Starlette
from starlette.datastructures import QueryParams
from starlette.middleware import Middleware
from starlette.middleware.base import BaseHTTPMiddleware, RequestResponseEndpoint
from starlette.requests import Request
from starlette.responses import HTMLResponse, PlainTextResponse, Response
from starlette.routing import Mount, Route
from starlette.staticfiles import StaticFiles

from pipeline.errors import HupxError, InvalidDataError, UsageError, quoted
from pipeline.explorer.day_data import brief_data, curves_data, day_data
from pipeline.explorer.pages import STATIC, served_page
from pipeline.explorer.range_data import Measure, freshness, latest_days, overview_data
from pipeline.explorer.stack_data import EVENING, ClockSpan, StackChoice, parse_edges, stack_data
from pipeline.market.auctions import Auction, day_of, parse_day, utc_now
from pipeline.market.curves import BAND_EDGES, Side
from pipeline.tables.json_text import to_json
from pipeline.warehouse.database import Database

_Choice = TypeVar("_Choice", bound=StrEnum)

_HEADERS = {
    # Plotly writes style attributes, and makes its pictures from blobs.
    "Content-Security-Policy": "default-src 'self'; style-src 'self' 'unsafe-inline'; "
    "img-src 'self' data: blob:; frame-ancestors 'none'",
    "X-Content-Type-Options": "nosniff",
    "Cache-Control": "no-cache",
}


def create_app(database: Database, host: str, *, is_synthetic: bool = False) -> Starlette:
    """The explorer's web app. It starts even while the database is down, and its pages say so."""
    warehouse, plotly = cache(database.for_reading), get_plotlyjs().encode()

    def page(path: str, name: str) -> Route:
        html = served_page(name, is_synthetic=is_synthetic)
        return Route(path, lambda _: HTMLResponse(html))

    def api(name: str, answer: Callable[[Connection, QueryParams], object]) -> Route:
        def endpoint(request: Request) -> Response:
            try:
                with warehouse().snapshot() as connection:
                    status, body = 200, answer(connection, request.query_params)
            except HupxError as error:
                status = 400 if isinstance(error, UsageError | InvalidDataError) else 503
                body = {"error": str(error)}
            return Response(to_json(body, is_compact=True), status, media_type="application/json")

        return Route(f"/api/{name}", endpoint)

    async def guard(request: Request, call_next: RequestResponseEndpoint) -> Response:
        if not _is_allowed_host(request.headers.get("host", ""), host):
            return PlainTextResponse("The explorer does not answer under this name.", 400)
        response = await call_next(request)
        for name, value in _HEADERS.items():
            response.headers.setdefault(name, value)
        return response

    for_a_day = {"Cache-Control": "max-age=86400"}
    routes = [
        page("/", "overview"),
        page("/day", "day"),
        page("/stack", "stack"),
        api("overview", _overview),
        api("day", _day),
        api("curves", _curves),
        api("stack", _stack),
        api("version", lambda connection, _: freshness(connection, utc_now())),
        api("brief", _brief),
        Route("/plotly.js", lambda _: Response(plotly, 200, for_a_day, "text/javascript")),
        Mount("/static", StaticFiles(directory=STATIC)),
    ]
    return Starlette(routes=routes, middleware=[Middleware(BaseHTTPMiddleware, dispatch=guard)])


def is_loopback(host: str) -> bool:
    return host.lower() == "localhost" or (_is_address(host) and ip_address(host).is_loopback)


def _is_allowed_host(header: str, host: str) -> bool:
    """Guards against DNS rebinding, by which a web site could read this machine's data."""
    name = (
        header[1:].partition("]")[0] if header.startswith("[") else header.partition(":")[0]
    ).lower()
    if is_loopback(name) or is_loopback(host):
        return is_loopback(name)
    return _is_address(name) or name in (host.lower(), socket.gethostname().lower())


def _is_address(name: str) -> bool:
    try:
        ip_address(name)
    except ValueError:
        return False
    return True


def _overview(connection: Connection, query: QueryParams) -> object:
    measure = _one_of(Measure, query.get("measure", Measure.PRICE))
    first, last = _date(query, "from"), _date(query, "to")
    return overview_data(connection, first, last, _auction(query), measure, utc_now())


def _day(connection: Connection, query: QueryParams) -> object:
    now = utc_now()
    day = _date(query, "day") or max(latest_days(connection, 1), default=day_of(now))
    return day_data(connection, day, now)


def _curves(connection: Connection, query: QueryParams) -> object:
    day = _date(query, "day") or day_of(utc_now())
    return curves_data(connection, _auction(query), day, query.get("period", ""))


def _stack(connection: Connection, query: QueryParams) -> object:
    side = _one_of(Side, query.get("side", Side.SUPPLY))
    span = ClockSpan.parse(query["hours"]) if query.get("hours") else EVENING
    edges = parse_edges(query["edges"]) if query.get("edges") else BAND_EDGES
    choice = StackChoice(_auction(query), side, span, edges)
    return stack_data(connection, _date(query, "from"), _date(query, "to"), choice)


def _brief(connection: Connection, query: QueryParams) -> object:
    return brief_data(connection, _auction(query), _date(query, "day") or day_of(utc_now()))


def _auction(query: QueryParams) -> Auction:
    return Auction.named(query.get("auction", Auction.DAM))


def _date(query: QueryParams, name: str) -> date | None:
    return parse_day(query[name]) if query.get(name) else None


def _one_of(choices: type[_Choice], text: str) -> _Choice:
    if text not in list(choices):
        raise UsageError(f"{quoted(text)} is not one of {', '.join(choices)}.")
    return choices(text)
