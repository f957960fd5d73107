"""Undoing a load of 8,000 billed reads, beside billing them: `python benchmarks/undo.py`.

Billing is `import reads` and a run. Undoing is `load undo` and the run that cancels the bills. Time is CPU time of
whole commands, on 165,000 made-up accounts. Exits 1 if undoing takes more than three times as long.
"""

import json
import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from cycle_day import prepare
from validate import ROUNDS, measure

MOST = 3


def main() -> int:
    os.environ.pop("EDI_GATEWAY_DATABASE_URL", None)
    os.environ.pop("PYTHONDONTWRITEBYTECODE", None)
    with tempfile.TemporaryDirectory() as name:
        home, copy = Path(name) / "home", Path(name) / "copy"
        now = prepare(home, times=1, days_before=0, with_supplier=0.5)
        gateway = [sys.executable, "-m", "edi_gateway", "--now", now, "--home"]
        measure([*gateway, home, "run"])  # the day's requests are no part of this
        rounds = []
        for _ in range(ROUNDS):
            shutil.rmtree(copy, ignore_errors=True)
            shutil.copytree(home, copy)
            billing = (
                measure([*gateway, copy, "import", "reads", home / "reads.csv"])[0]
                + measure([*gateway, copy, "run"])[0]
            )
            (load,) = json.loads(
                subprocess.check_output([*gateway, copy, "load", "list", "--limit", "1", "--json"])
            )
            undo = ["load", "undo", str(load["load"]), "--reason", "a benchmark", "--confirm"]
            rounds.append(
                (billing, measure([*gateway, copy, *undo])[0] + measure([*gateway, copy, "run"])[0])
            )
        billing, undoing = map(min, zip(*rounds, strict=True))
    print(
        f"billing {billing:.1f} s; undoing {undoing:.1f} s: {undoing / billing:.2f} times as long (at most {MOST})"
    )
    return int(undoing > MOST * billing)


if __name__ == "__main__":
    sys.exit(main())
