import sys
from pathlib import Path
from typing import Annotated

import typer

from edi_gateway.cli.arguments import read_file
from edi_gateway.cli.output import maine_time, report, say, table
from edi_gateway.cli.session import JsonFlag, new_app, open_gateway
from edi_gateway.exchange import connections

PANEL = "Running unattended"
app = new_app("SFTP connections: their secrets, their tests and their record.")

Name = Annotated[str, typer.Argument(help="A partner's id, or van:NAME.")]


@app.command("list")
def list_(ctx: typer.Context, as_json: JsonFlag = False) -> None:
    """List the mailboxes on other people's servers, and how each last answered."""
    views = connections.list_connections(open_gateway(ctx))
    rows = [
        (
            v.mailbox,
            v.address,
            v.public_key is not None,
            v.has_password,
            maine_time(v.last_attempt.at if v.last_attempt else None),
            maine_time(v.next_try),
            v.last_attempt and (v.last_attempt.error or "went well"),
        )
        for v in views
    ]
    report(
        ctx,
        views,
        lambda: table(["mailbox", "address", "key", "password", "last try", "resting until", "result"], rows),
    )


@app.command()
def test(ctx: typer.Context, name: Name, as_json: JsonFlag = False) -> None:
    """Test each step of an exchange, and say what is wrong. No file is collected or left behind."""
    result = connections.try_connection(open_gateway(ctx), name)
    lines = [
        *(f"ok      {stage}" for stage in result.passed),
        *([] if result.ok else [f"FAILED  {result.problem}"]),
    ]
    report(ctx, result, "\n".join(lines))
    raise typer.Exit(0 if result.ok else 1)


@app.command()
def attempts(
    ctx: typer.Context,
    name: Name,
    limit: Annotated[int, typer.Option(min=1, max=10**6)] = 50,
    as_json: JsonFlag = False,
) -> None:
    """List the connections to one mailbox, newest first."""
    found = connections.list_attempts(open_gateway(ctx), name, limit=limit)
    rows = [(maine_time(each.at), each.purpose, each.error or "went well") for each in found]
    report(ctx, found, lambda: table(["time", "to", "result"], rows))


@app.command()
def password(ctx: typer.Context, name: Name, as_json: JsonFlag = False) -> None:
    """Store the password for a server, encrypted. It is asked for, or read from standard input."""
    view = connections.set_password(open_gateway(ctx), name, _secret("Password"))
    report(ctx, view, f"The password for {view.address} is stored. Next: `connection test {name}`.")


@app.command()
def key(
    ctx: typer.Context,
    name: Name,
    file: Annotated[Path | None, typer.Option("--from", help="Store this private key instead.")] = None,
    passphrase: Annotated[bool, typer.Option("--passphrase", help="Ask for that key's passphrase.")] = False,
    rsa: Annotated[
        bool, typer.Option("--rsa", help="Make an RSA key, for a server without Ed25519.")
    ] = False,
    renew: Annotated[bool, typer.Option("--renew", help="Replace the key that is stored.")] = False,
    as_json: JsonFlag = False,
) -> None:
    """Print the public key that we sign in with, for the server's owner. A pair is made if there is none."""
    gateway = open_gateway(ctx)
    if file:
        view = connections.set_key(
            gateway, name, read_file(file), _secret("Passphrase") if passphrase else None
        )
    else:
        view = connections.make_key(gateway, name, rsa=rsa, renew=renew)
    report(ctx, view, view.public_key or "")


@app.command()
def forget(ctx: typer.Context, name: Name, as_json: JsonFlag = False) -> None:
    """Delete the key and the password for a server."""
    view = connections.forget_secrets(open_gateway(ctx), name)
    report(ctx, view, f"Nothing is stored for {view.address} any more.")


@app.command()
def host_keys(ctx: typer.Context, as_json: JsonFlag = False) -> None:
    """Print our own SFTP server's host keys, for partners to pin."""
    from edi_gateway.exchange.hosting import our_host_keys

    keys = our_host_keys(open_gateway(ctx))

    def show() -> None:
        for each in keys:
            say(f"{each.public_key} {each.fingerprint}")

    report(ctx, keys, show)


def _secret(what: str) -> str:
    """Never an argument: the shell's history and the list of processes would show it."""
    if sys.stdin.isatty():
        return str(typer.prompt(what, hide_input=True, err=True))
    return sys.stdin.read(4096).rstrip("\r\n")
