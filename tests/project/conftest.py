import os
import subprocess
import sys
import tempfile
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]


@pytest.fixture
def environment():
    """A user's shell: the command is on the PATH, and nothing points at a home or a database."""
    ours = {name: value for name, value in os.environ.items() if not name.startswith("EDI_GATEWAY_")}
    return ours | {"PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"}


@pytest.fixture(scope="session")
def warm_command():
    """A folder to put first on the PATH."""
    with tempfile.TemporaryDirectory() as folder:  # pytest's own paths can be too long for a socket
        command = [sys.executable, "-m", "tests.project.warm_command", folder]
        with subprocess.Popen(command, cwd=ROOT, stdin=subprocess.DEVNULL, stdout=subprocess.PIPE) as server:
            assert server.stdout.readline() == b"ready\n"
            yield folder
            server.kill()


def succeed(*command, **options):
    done = subprocess.run(command, capture_output=True, text=True, timeout=400, **options)
    assert done.returncode == 0, f"{command}\n{done.stdout[-3000:]}\n{done.stderr[-3000:]}"
    return done.stdout
