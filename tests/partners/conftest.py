from tests.support.unattended import cli, odd_server, sshd, wire

__all__ = ["cli", "odd_server", "sshd", "wire"]
