"""A sample supplier whose mailbox is on a server."""

import json

from edi_gateway.exchange.connections import make_key, set_password
from tests.support.odd_server import PASSWORD
from transactions import read_interchanges


def toml_of(**values):
    return "".join(f"{name} = {json.dumps(value)}\n" for name, value in values.items())


def make_folders(folder):
    for name in ("to-utility", "from-utility"):
        (folder / name).mkdir(parents=True, exist_ok=True)
    return folder


def set_transport(market, partner, **values):
    market.add_partner(partner, ('kind = "mailbox"\n', toml_of(**values)))


def play_from(market, partner, folder):
    """The played supplier now sends and receives through these folders."""
    market.suppliers[partner]._mailbox = make_folders(folder)
    return folder


def reaching(sshd, **more):
    keys = [sshd.host_keys["ed25519"]]
    return {
        "host": "127.0.0.1",
        "port": sshd.port,
        "username": sshd.user,
        "host_keys": keys,
        "still_seconds": 0,
    } | more


def on_openssh(market, partner, sshd, refusing="", **more):
    """Gives the folder that holds its two."""
    folder = play_from(market, partner, market.home.with_name(f"{market.home.name}-{partner}"))
    set_transport(market, partner, kind="sftp", **reaching(sshd, **more))
    sshd.let_in(make_key(market.gateway, partner).public_key, folder, refusing)
    return folder


def on_odd_server(market, partner, server, **more):
    play_from(market, partner, server.folder)
    where = {"host": "127.0.0.1", "port": server.port, "username": "utility", "host_keys": [server.host_key]}
    set_transport(market, partner, kind="sftp", still_seconds=0, **where | more)
    set_password(market.gateway, partner, PASSWORD)


def names_in(folder):
    return sorted(path.name for path in folder.iterdir())


def sets_in(content):
    """The type of each set, of a file that must be whole."""
    (interchange,) = read_interchanges(content)
    assert interchange.complete and interchange.accepted
    return [each.type for group in interchange.groups for each in group.sets]
