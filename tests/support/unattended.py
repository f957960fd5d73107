import pytest

from tests.support.odd_server import OddServer
from tests.support.openssh import Sshd, Wire
from tests.support.remote import make_folders


@pytest.fixture(scope="session")
def sshd(tmp_path_factory):
    server = Sshd(tmp_path_factory.mktemp("sshd"))
    yield server
    server.stop()


@pytest.fixture
def wire(sshd):
    wire = Wire(sshd.port)
    yield wire
    wire.close()


@pytest.fixture
def odd_server(tmp_path):
    server = OddServer(make_folders(tmp_path / "odd"))
    yield server
    server.close()


@pytest.fixture
def cli(capsys):
    """Runs a command on a home, and gives its exit status and its output."""
    from edi_gateway.cli import main

    def run(home, *args):
        capsys.readouterr()
        with pytest.raises(SystemExit) as end:
            main(["--home", str(home), *map(str, args)])
        printed = capsys.readouterr()
        return end.value.code or 0, printed.out + printed.err

    return run
