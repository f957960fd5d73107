import json
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer

import pytest

from tests.support.unattended import cli, odd_server, sshd, wire

__all__ = ["cli", "odd_server", "sshd", "wire"]


@pytest.fixture
def webhook(monkeypatch):
    class Handler(BaseHTTPRequestHandler):
        def do_POST(self):
            body = json.loads(self.rfile.read(int(self.headers["Content-Length"])))
            server.alerts += [body] * (server.status == 200)
            self.send_response(server.status)
            self.send_header("Location", "/elsewhere")
            self.end_headers()

        def log_message(self, *args):
            pass

    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        server.status, server.alerts = 200, []
        monkeypatch.setenv("no_proxy", "127.0.0.1")
        monkeypatch.setenv(
            "EDI_GATEWAY_ALERT_WEBHOOK", f"http://127.0.0.1:{server.server_port}/sample-secret"
        )
        threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
        yield server
        server.shutdown()
