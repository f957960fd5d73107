"""The command line of whichever release is installed, called in this process to save its start-up time."""

import io
import json
import tarfile
from contextlib import redirect_stderr, redirect_stdout
from importlib.util import find_spec
from pathlib import Path

from edi_gateway.cli import main

RECORDED = Path(__file__).parent / "recorded"
IS_FIRST_RELEASE = find_spec("edi_gateway.gateway") is not None  # later releases have no such module
STOPPED_AT = "2022-05-16T16:00"  # the recorded home's last moment


def call(*arguments):
    """Give the exit status, the output and the error output."""
    output, errors = io.TextIOWrapper(io.BytesIO(), "utf-8", write_through=True), io.StringIO()
    status = 0
    with redirect_stdout(output), redirect_stderr(errors):
        try:
            main([str(each) for each in arguments])
        except SystemExit as stop:
            status = stop.code
    return status, output.buffer.getvalue().decode(), errors.getvalue()


class Home:
    def __init__(self, folder, now=STOPPED_AT):
        self.folder = folder
        self.now = now

    def text(self, *arguments):
        status, output, errors = call("--home", self.folder, "--now", self.now, *arguments)
        assert status == 0, f"{arguments}\n{output}\n{errors}"
        return output

    def __call__(self, *arguments):
        return json.loads(self.text(*arguments, "--json"))

    def load(self, kind, header, *rows):
        file = self.folder.parent / f"{kind}.csv"
        file.write_text("\n".join([header, *rows, ""]))
        assert self("import", kind, file)["refused"] == 0

    def files_for(self, partner):
        return sorted((self.folder / "mailboxes" / partner / "from-utility").glob("*.x12"))


def unpack_home(folder):
    with tarfile.open(RECORDED / "home.tar.xz") as archive:
        archive.extraction_filter = getattr(tarfile, "tar_filter", None)  # Python 3.11.4 brought filters
        archive.extractall(folder)
    return Home(folder / "home")
