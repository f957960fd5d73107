from typing import Annotated

import typer

from edi_gateway.cli.output import say, table
from edi_gateway.cli.session import new_app
from edi_gateway.feeds import columns
from edi_gateway.imports.importing import KINDS, feed_of

PANEL = "The daily exchange"
app = new_app()


@app.command()
def template(
    kind: Annotated[str, typer.Argument(help=", ".join(KINDS))],
    explain: Annotated[bool, typer.Option("--explain", help="Say what each column means instead.")] = False,
) -> None:
    """Print CSV to start a feed from: its header and an example row. Needs no home directory."""
    feed = feed_of(kind)
    if explain:
        say(feed.description)
        table(
            ["column", "needed", "meaning"], [(each.name, each.required, each.help) for each in feed.columns]
        )
    else:
        typer.echo(columns.template(feed.columns), nl=False)
