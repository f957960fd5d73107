"""What needs no home starts quickly, because it loads no database or web code."""

import os
import sys

import pytest

from tests.project.conftest import ROOT, succeed

SLOW = {"sqlalchemy", "sqlite3", "alembic", "fastapi", "starlette", "uvicorn", "paramiko"}
SLOW |= {"edi_gateway.store", "edi_gateway.home", "edi_gateway.web"}
_LIST_MODULES_AT_EXIT = """
import atexit, sys
atexit.register(lambda: print(*sys.modules))
from edi_gateway.cli import main
main()
"""
TAB = {"_EDI_GATEWAY_COMPLETE": "complete_bash", "COMP_WORDS": "edi-gateway ", "COMP_CWORD": "1"}


@pytest.mark.parametrize(
    ("arguments", "variables", "expected"),
    [
        (["validate", ROOT / "examples/x12/814-drop.x12"], {}, "814"),
        (["validate", "-h"], {}, "--strict"),
        (["--version"], {}, "edi-gateway"),
        ([], TAB, "settle"),
    ],
    ids=["validate", "help", "version", "completion"],
)
def test_no_database_or_web_code_is_loaded(arguments, variables, expected):
    output = succeed(sys.executable, "-c", _LIST_MODULES_AT_EXIT, *arguments, env=os.environ | variables)
    answer, _, modules = output.rstrip().rpartition("\n")
    assert expected in answer
    assert "edi_gateway.cli" in modules.split()
    assert SLOW & set(modules.split()) == set()
