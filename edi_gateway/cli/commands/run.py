import typer

from edi_gateway.cli.output import report, say
from edi_gateway.cli.session import JsonFlag, new_app, open_gateway
from edi_gateway.daily.run import run_exchange

PANEL = "The daily exchange"
app = new_app()


@app.command()
def run(ctx: typer.Context, as_json: JsonFlag = False) -> None:
    """One whole exchange: collect, acknowledge, answer, bill, post payments, remit, deliver."""
    counts = run_exchange(open_gateway(ctx))

    def show() -> None:
        done = [
            f"{name.replace('_', ' ')}: {n:,}"
            for name, n in counts.items()
            if n and name != "exceptions_open"
        ]
        say("\n".join(done) or "Nothing to do.")
        if waiting := counts["exceptions_open"]:
            say(f"exceptions open: {waiting:,} (see `exceptions list`)")

    report(ctx, counts, show)
