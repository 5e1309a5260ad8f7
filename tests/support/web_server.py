"""An HTTP server on loopback: a mirror of a folder, a webhook, or whatever a test scripts."""

import hashlib
import json
import threading
from contextlib import suppress
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path
from types import SimpleNamespace


class WebServer(ThreadingHTTPServer):
    def __init__(self, root):
        super().__init__(("127.0.0.1", 0), partial(_Handler, directory=str(root)))
        self.url = f"http://127.0.0.1:{self.server_port}"
        self.requests = []
        self.messages = []
        self.script = []
        """Functions that each answer one request, ahead of the usual answers."""
        self.always = None
        self.authorization = None
        self.sends_etags = False
        self.closing = threading.Event()

    def __enter__(self):
        threading.Thread(target=self.serve_forever, args=[0.01], daemon=True).start()
        return self

    def __exit__(self, *_):
        self.closing.set()
        self.shutdown()
        self.server_close()

    @property
    def downloads(self):
        served = [r.path for r in self.requests if r.method == "GET" and r.status == 200]
        return [path for path in served if not path.endswith("/")]


def answer(status, body=b"", **headers):
    def send(handler):
        handler.send_response(status)
        for name, value in {"Content_Length": len(body), **headers}.items():
            handler.send_header(name.replace("_", "-"), str(value))
        handler.end_headers()
        if handler.command != "HEAD":
            handler.wfile.write(body)

    return send


def stall(handler):
    handler.server.closing.wait()


def endless(handler):
    handler.send_response(200)
    handler.end_headers()
    for _ in range(1024):
        handler.wfile.write(b" " * 1024 * 1024)


class _Handler(SimpleHTTPRequestHandler):
    def do_GET(self):
        self._serve(self._file)

    def do_HEAD(self):
        self._serve(self._file)

    def do_POST(self):
        self.body = self.rfile.read(int(self.headers["Content-Length"]))

        def take():
            self.seen.json = json.loads(self.body)
            self.server.messages.append(self.seen.json.get("text"))
            answer(200)(self)

        self._serve(take)

    def _serve(self, usual):
        server = self.server
        self.seen = SimpleNamespace(
            method=self.command, path=self.path, headers=self.headers, status=None
        )
        server.requests.append(self.seen)
        with suppress(ConnectionError):
            if server.authorization not in (None, self.headers["Authorization"] or ""):
                answer(401)(self)
            elif scripted := (server.script.pop(0) if server.script else server.always):
                scripted(self)
            else:
                usual()

    def _file(self):
        path = Path(self.translate_path(self.path))
        if not (self.server.sends_etags and path.is_file()):
            return super().do_GET() if self.command == "GET" else super().do_HEAD()
        etag = f'"{hashlib.sha256(path.read_bytes()).hexdigest()}"'
        is_known = self.headers["If-None-Match"] == etag
        return (answer(304) if is_known else answer(200, path.read_bytes(), ETag=etag))(self)

    def log_request(self, code="-", size="-"):
        self.seen.status = code

    def log_message(self, *_):
        pass
