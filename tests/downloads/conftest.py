"""A local server that plays the publishers. No test reaches any other host."""

import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import pytest

from dsgejax.downloads import _transfer


class Publishers(ThreadingHTTPServer):
    """`replies` maps a part of an address to a body, to `(status, headers, body)`, or to a list of those in turn."""

    def __init__(self):
        super().__init__(("127.0.0.1", 0), _Handler)
        self.address = f"http://127.0.0.1:{self.server_port}"
        self.replies = {}
        self.asked = []
        self.waits = []


class _Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        self.server.asked.append((self.path, self.headers))
        reply = next((reply for part, reply in self.server.replies.items() if part in self.path), (404, {}, ""))
        if isinstance(reply, list):
            reply = reply.pop(0) if len(reply) > 1 else reply[0]
        status, headers, body = reply if isinstance(reply, tuple) else (200, {}, reply)
        self.send_response(status)
        for name, value in ({"Content-Length": len(body.encode())} | headers).items():
            self.send_header(name, str(value))
        self.end_headers()
        self.wfile.write(body.encode())

    def log_message(self, *arguments):
        pass


@pytest.fixture
def server(monkeypatch, tmp_path):
    pytest.importorskip("sdmx")
    publishers = Publishers()
    threading.Thread(target=publishers.serve_forever, args=(0.01,), daemon=True).start()
    monkeypatch.setenv("DSGEJAX_MIRROR", publishers.address)
    monkeypatch.setenv("DSGEJAX_DATA_DIR", str(tmp_path / "cache"))
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    monkeypatch.setattr(_transfer, "sleep", publishers.waits.append)
    yield publishers
    publishers.shutdown()
    publishers.server_close()
