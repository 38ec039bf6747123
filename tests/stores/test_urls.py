"""Files behind a server of our own, on the loopback address."""

import http.server
import threading

import numpy as np
import pytest

from helpers import falling, histogram, write
from histgof import HistgofError, check, gof
from histgof._stores import remote, streams


class Handler(http.server.BaseHTTPRequestHandler):
    """Serves one file. The server's `faults` say what goes wrong with each request."""

    def do_GET(self):
        server = self.server
        server.requests.append(self.headers)
        fault = server.faults.pop(0) if server.faults else None
        if fault == "stall":
            server.done.wait(30)
        elif isinstance(fault, int):
            self.send_error(fault)
        elif fault != "hang up":
            body = server.data
            self.send_response(206 if server.ranges else 200)
            if server.ranges:
                start, last = map(int, self.headers["Range"][6:].split("-"))
                body = body[start : last + 1]
                span = f"{start}-{start + len(body) - 1}/{len(server.data)}"
                self.send_header("Content-Range", f"bytes {span}")
            self.send_header("Content-Length", str(len(body)))
            self.end_headers()
            self.wfile.write(body[: len(body) // 2] if fault == "cut" else body)

    def log_message(self, *_):
        pass


@pytest.fixture(params=[True, False], ids=["ranges", "whole"])
def server(request, tmp_path, monkeypatch):
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    monkeypatch.setattr(remote, "_PAUSES", (0, 0, 0))
    monkeypatch.setattr(remote, "_BLOCK", 4096)
    padding = histogram(np.random.default_rng(1).poisson(1000, 3000))
    with http.server.ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        server.path = write(tmp_path / "a.root", {"wide": padding, "h": falling(1)})
        server.data = (tmp_path / "a.root").read_bytes()
        server.url = f"http://127.0.0.1:{server.server_port}/a b.root"
        server.ranges, server.faults, server.requests = request.param, [], []
        server.done = threading.Event()
        threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
        yield server
        server.done.set()
        server.shutdown()


@pytest.mark.parametrize("faults", [[], [503], ["hang up", "cut", 429], [None, "cut"]])
def test_a_url_reads_like_a_path(server, tmp_path, faults):
    server.faults = list(faults)
    job = write(tmp_path / "job.root", {"h": falling(2)})
    found = check(job, reference=server.url).histograms
    assert found == check(job, reference=server.path).histograms
    assert gof(f"{server.url}:h", falling(2)) == gof(falling(1), falling(2))


@pytest.mark.parametrize(
    ("faults", "requests", "reason"),
    [([404], 1, "404"), ([500] * 9, 4, "500"), (["stall"] * 9, 2, "timed out")],
)
def test_a_server_that_fails(server, monkeypatch, faults, requests, reason):
    monkeypatch.setattr(streams, "TIMEOUT", 0.5)
    server.faults = list(faults)
    report = check(server.url, models={"*": "flat"})
    assert reason in report.unreadable[server.url]
    assert "complete ROOT file" not in report.unreadable[server.url]
    assert len(server.requests) == requests


def test_a_server_that_fails_half_way_passes_nothing(server):
    server.faults = [None] * server.ranges + [500] * 99
    assert not check(server.url, reference=server.path, plots=0).passed
    assert len(server.requests) <= 5


def test_a_login_in_the_url(server):
    gof(f"{server.url}:h".replace("//", "//me:p%40ss@"), falling(2))
    assert server.requests[0]["Authorization"] == "Basic bWU6cEBzcw=="


def test_a_protocol_that_needs_a_package(monkeypatch):
    import fsspec

    def refuse(*_, **__):
        raise ImportError

    monkeypatch.setattr(fsspec.core, "url_to_fs", refuse)
    with pytest.raises(HistgofError, match="pip install fsspec-xrootd"):
        gof("root://127.0.0.1//a.root:h", [1, 1])
