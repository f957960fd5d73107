from tests.support.unattended import sshd, wire

__all__ = ["sshd", "wire"]
