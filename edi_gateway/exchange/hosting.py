"""The hosted mailboxes' SFTP server, on this gateway's partners and keys."""

import logging
from collections.abc import Iterator
from contextlib import closing, contextmanager
from dataclasses import dataclass

from edi_gateway.basics.errors import GatewayError
from edi_gateway.home.gateway import Gateway
from edi_gateway.home.installation import KEY_FILE
from partners.transports.base import reason
from partners.transports.folder import HostedMailboxes
from partners.transports.keys import fingerprint
from partners.transports.sftp_server import SftpHost, host_keys
from partners.transports.ssh import public_line

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class HostKey:
    public_key: str
    fingerprint: str


def our_host_keys(gateway: Gateway) -> list[HostKey]:
    """What partners pin."""
    lines = map(public_line, host_keys(gateway.home / KEY_FILE.parent))
    return [HostKey(line, fingerprint(line)) for line in lines]


@contextmanager
def hosting_mailboxes(gateway: Gateway) -> Iterator[None]:
    def keys_of(username: str) -> tuple[str, ...]:
        with gateway.read() as work:
            partner = work.partners.get(username)
        transport = partner and partner.profile.transport
        return transport.public_keys if transport and transport.kind != "sftp" else ()

    limits = gateway.settings.sftp_server
    try:
        host = SftpHost(limits, HostedMailboxes(gateway.home), gateway.home / KEY_FILE.parent, keys_of)
    except OSError as error:
        raise GatewayError(
            f"the SFTP server cannot start on {limits.host}:{limits.port}: {reason(error)}"
        ) from None
    with closing(host):
        log.info("sftp server listening", extra={"host": limits.host, "port": limits.port})
        yield
