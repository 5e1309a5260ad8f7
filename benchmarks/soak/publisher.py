"""Plays the exchange on loopback: its report files, and a price service like HUPX Labs."""

import json
import os
import re
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from io import BytesIO
from pathlib import Path
from threading import Thread
from typing import Any
from urllib.parse import unquote

from pipeline.market.auctions import Auction
from pipeline.market.periods import Period
from pipeline.reports.catalogue import Catalogue, ReportFile
from pipeline.sample.formats import price_json
from pipeline.sample.market import OfficialPrice

_PRICE_PATH = "/labs"


def labs_reply(prices: Iterable[OfficialPrice]) -> bytes:
    """Byte for byte what the pipeline archives of a reply with these prices."""
    return json.dumps({"data": json.loads(price_json(list(prices)))["data"]}).encode()


class Publisher:
    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.reports: dict[ReportFile, bytes] = {}
        self.prices: dict[tuple[str, Period], OfficialPrice] = {}
        self.cuts_next_reply = False
        self._modified_at = 10**9
        folder.mkdir(parents=True)

    def publish_report(self, file: ReportFile, data: bytes) -> None:
        path, draft = self.folder / Catalogue().paths(file)[0], self.folder / ".draft"
        path.parent.mkdir(parents=True, exist_ok=True)
        draft.write_bytes(data)
        self._modified_at += 1  # HTTP tells the time only to the second.
        os.utime(draft, (self._modified_at, self._modified_at))
        draft.replace(path)
        self.reports[file] = data

    def publish_prices(self, prices: Iterable[OfficialPrice]) -> None:
        self.prices = self.prices | {(one.auction, one.period): one for one in prices}

    def answer_price_query(self, query: str) -> bytes:
        first, last = re.findall(r"\d{4}-\d\d-\d\d", query)
        return labs_reply(
            price
            for price in self.prices.values()
            if first <= str(price.period.delivery_day) <= last
            and (price.auction is Auction.DAM) == ("/dam_" in query)
        )

    @contextmanager
    def serving(self) -> Iterator[dict[str, object]]:
        """Gives the settings that point the pipeline at it."""
        with _Server(self) as server:
            Thread(target=server.serve_forever, daemon=True).start()
            url = f"http://127.0.0.1:{server.server_port}"
            try:
                yield {"SOURCE": url, "PRICE_SERVICES": "labs", "LABS_URL": url + _PRICE_PATH}
            finally:
                server.shutdown()


class _Server(ThreadingHTTPServer):
    def __init__(self, publisher: Publisher) -> None:
        super().__init__(("127.0.0.1", 0), _Handler)
        self.publisher = publisher


class _Handler(SimpleHTTPRequestHandler):
    def __init__(self, request: Any, address: Any, server: _Server) -> None:
        self.publisher = server.publisher
        with suppress(ConnectionError):  # The client may be killed at any moment.
            super().__init__(request, address, server, directory=str(self.publisher.folder))

    def send_head(self) -> Any:
        if not self.path.startswith(_PRICE_PATH):
            return super().send_head()
        body = self.publisher.answer_price_query(unquote(self.path))
        self.send_response(200)
        self.send_header("Content-Length", str(len(body)))
        self.end_headers()
        return BytesIO(body)

    def copyfile(self, source: Any, outputfile: Any) -> None:
        body = source.read()
        if self.publisher.cuts_next_reply:
            self.publisher.cuts_next_reply = False
            body = body[: len(body) // 2]
        outputfile.write(body)

    def log_message(self, *_: Any) -> None:
        pass
