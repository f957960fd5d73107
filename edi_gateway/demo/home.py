"""A new home for a demo to play in."""

import os
import shlex
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path

from edi_gateway.basics.clock import Clock
from edi_gateway.basics.errors import GatewayError
from edi_gateway.home.gateway import Gateway


@contextmanager
def demo_gateway(home: Path) -> Iterator[Gateway]:
    if os.environ.get("EDI_GATEWAY_DATABASE_URL"):
        raise GatewayError(
            "EDI_GATEWAY_DATABASE_URL is set, and the demo keeps out of real databases; unset it"
        )
    with closing(Gateway.create(home, Clock(), "demo")) as gateway:
        quick = gateway.settings.exchange.model_copy(update={"still_seconds": 0})  # its files are whole
        gateway.settings = gateway.settings.model_copy(update={"exchange": quick})
        yield gateway


def next_steps(home: Path, *commands: str) -> Iterator[str]:
    yield f"\nThe X12 is in {home}/mailboxes/*/from-utility, and the bank's file in {home}/bank. Try next:"
    for command in commands:
        yield f"  edi-gateway --home {shlex.quote(str(home))} {command}"
