"""A server on loopback, for the tests of downloads."""

import threading
import time
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer

import pytest


class Handler(SimpleHTTPRequestHandler):
    """Serves files, after one answer for each of its `faults`: a status, or a body that is cut."""

    def __init__(self, faults, *arguments, **options):
        self.faults = faults
        super().__init__(*arguments, **options)

    def do_GET(self):
        if not self.faults:
            return super().do_GET()
        fault = self.faults.pop(0)
        self.send_response(200 if fault == "cut" else fault)
        self.send_header("Content-Length", "1000")
        self.send_header("Retry-After", "7" if fault == 429 else "soon")
        self.end_headers()


@pytest.fixture
def faults():
    return []


@pytest.fixture
def pauses(monkeypatch):
    monkeypatch.setattr(time, "sleep", (taken := []).append)
    return taken


@pytest.fixture
def server(tmp_path, monkeypatch, faults):
    """A folder, and the loopback address that serves it."""
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    (folder := tmp_path / "served").mkdir()
    handler = partial(Handler, faults, directory=folder)
    with ThreadingHTTPServer(("127.0.0.1", 0), handler) as http:
        threading.Thread(target=http.serve_forever, args=(0.01,), daemon=True).start()
        yield folder, f"http://127.0.0.1:{http.server_port}"
        http.shutdown()
