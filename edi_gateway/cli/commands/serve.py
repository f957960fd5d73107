from pathlib import Path
from typing import Annotated

import typer

from edi_gateway.cli.output import say
from edi_gateway.cli.session import new_app, open_gateway

PANEL = "API and console"
app = new_app()

LOOPBACK = "127.0.0.1"
Port = Annotated[int, typer.Option(min=0, max=65535, help="0 picks any free port.")]


@app.command()
def serve(
    ctx: typer.Context,
    host: Annotated[str, typer.Option(help="0.0.0.0 opens it to other machines.")] = LOOPBACK,
    port: Port = 8000,
    tls_certificate: Annotated[
        Path | None, typer.Option(help="Serve HTTPS with this PEM file, which may hold its key too.")
    ] = None,
    tls_key: Annotated[Path | None, typer.Option(help="The certificate's private key.")] = None,
) -> None:
    """Serve the API, the console and the suppliers' portal, and run the scheduler, until stopped."""
    from edi_gateway.access.people import list_people
    from edi_gateway.access.tokens import list_tokens
    from edi_gateway.monitoring.logs import configure_logging, logged_progress
    from edi_gateway.web import server  # here, so that listing the commands does not load it

    if tls_key and not tls_certificate:
        raise typer.BadParameter("it needs --tls-certificate", param_hint="--tls-key")
    configure_logging()  # opening may migrate the database
    gateway = open_gateway(ctx, logged_progress())

    def announce(address: str) -> None:
        say(f"The console is at {address}/console/ and the API is described at {address}/docs")
        say(f"The suppliers' portal is at {address}/portal/")
        if not (list_tokens(gateway) or list_people(gateway)):
            say("Nobody can sign in yet. Make a token: edi-gateway token create --role admin NAME")
        if not tls_certificate and host not in (LOOPBACK, "localhost", "::1"):
            say(
                "warning: tokens cross the network in the clear; give --tls-certificate, or a proxy that has one"
            )

    server.serve(gateway, host, port, announce, certificate=tls_certificate, key=tls_key)
