import typer

from edi_gateway.cli.output import report
from edi_gateway.cli.session import JsonFlag, clock, invocation, new_app, shown_progress
from edi_gateway.home.gateway import Gateway

PANEL = "Getting started"
app = new_app()


@app.command()
def init(ctx: typer.Context, as_json: JsonFlag = False) -> None:
    """Create a home directory that is ready to use. Nothing in an existing one is overwritten."""
    home = invocation(ctx).home
    Gateway.create(home, clock(ctx), progress=shown_progress(ctx)).close()
    text = f"{home} is ready, with its settings in gateway.toml. Next: `partner add`, `import`, then `run`."
    report(ctx, {"home": home}, text)
