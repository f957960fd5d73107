"""Completion in a real bash, set up as the manual says."""

import os
import sys
from pathlib import Path

from tests.project.conftest import succeed

# What bash does when Tab is pressed at the end of a line.
_PRESS_TAB = """
eval "$(edi-gateway --show-completion)"
registered=$(complete -p edi-gateway) && function=${registered##*-F }
for line in "$@"; do
  read -ra COMP_WORDS <<< "edi-gateway $line"
  [[ $line == *' ' ]] && COMP_WORDS+=('')
  COMP_CWORD=$((${#COMP_WORDS[@]} - 1))
  ${function%% *} edi-gateway
  echo "${COMPREPLY[*]}"
done
"""
OFFERS = {
    "val": "validate",
    "--ver": "--version",
    "--home elsewhere pa": "partner payment",
    "--version ru": "run runs",
    "deposit ": "require release interest",
    "account drop 0100001 --on never --ac": "--actual-read",
    "account deactivate 0100001 --cause d": "disconnected",
    "validate ": "",  # so bash offers file names
}


def test_bash_completes_commands_flags_and_choices(tmp_path):
    environment = os.environ | {"PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"}
    offered = succeed("bash", "-c", _PRESS_TAB, "bash", *OFFERS, cwd=tmp_path, env=environment)
    assert dict(zip(OFFERS, offered.splitlines(), strict=True)) == OFFERS
    assert list(tmp_path.iterdir()) == []
