"""Serving the application, with the scheduler behind it, until the process is told to stop."""

import signal
import socket
import ssl
import sys
from collections.abc import Callable
from contextlib import ExitStack
from pathlib import Path

import uvicorn

from edi_gateway.basics.errors import GatewayError
from edi_gateway.daily.schedule.service import background
from edi_gateway.home.gateway import Gateway
from edi_gateway.monitoring.logs import configure_logging
from edi_gateway.web.app import create_app

_GRACE_SECONDS = 30


def serve(
    gateway: Gateway,
    host: str,
    port: int,
    announce: Callable[[str], None],
    *,
    certificate: Path | None = None,
    key: Path | None = None,
) -> None:
    """`announce` is given the address once it takes connections. Port 0 is any free one."""
    config = uvicorn.Config(
        create_app(gateway),
        log_config=None,
        access_log=False,  # an address can hold a customer's name, and the audit log has every change
        server_header=False,
        timeout_graceful_shutdown=_GRACE_SECONDS,
        ssl_certfile=certificate,
        ssl_keyfile=key,
    )
    try:
        config.load()
    except (ssl.SSLError, FileNotFoundError) as error:
        raise GatewayError(f"{certificate} and its key cannot be used: {error}") from None
    with _listening(host, port) as listener, ExitStack() as stack:
        server = uvicorn.Server(config)
        for stop in (signal.SIGINT, signal.SIGTERM):
            # Uvicorn raises the signal again when it has stopped, which would cut a running job short.
            signal.signal(stop, server.handle_exit)
        configure_logging()
        sys.setswitchinterval(0.0005)  # or each query of a page waits 5 ms behind a run in this process
        stack.enter_context(background(gateway))
        shown = f"[{host}]" if ":" in host else host
        announce(f"{'https' if certificate else 'http'}://{shown}:{listener.getsockname()[1]}")
        server.run([listener])


def _listening(host: str, port: int) -> socket.socket:
    try:
        listener = socket.create_server(
            (host, port), family=socket.AF_INET6 if ":" in host else socket.AF_INET
        )
    except OSError as error:
        cause = (error.strerror or str(error)).partition(" (while")[0]
        raise GatewayError(
            f"cannot listen on {host} port {port}: {cause}; name another with --port"
        ) from None
    # Connections inherit this. Without it a reply's body waits some 40 ms behind its headers.
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return listener
