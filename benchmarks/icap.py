"""ICAP tags for 165,000 accounts: `python benchmarks/icap.py`.

The district is that of `settlement.py`. Each figure is a whole command's. Exits 1 if computing the tags misses
its target, in CPU time or in memory.
"""

import argparse
import os
import sys

from settlement import ACCOUNTS, MOST_MB, MOST_SECONDS, made_up_home, timed

COMPUTE = "icap compute 2022-03-15 --hour 18 --district BHD --confirm"
OTHERS = (
    "icap totals 2022-06-01 --through 2022-06-30 --district BHD",
    "report customers 2022-03",
    "report rates",
)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--accounts", type=int, default=ACCOUNTS)
    parser.add_argument("--reads", type=int, default=12, help="stored for each account")
    options = parser.parse_args()
    os.environ.pop("EDI_GATEWAY_DATABASE_URL", None)  # never fill a real database with made-up accounts
    figures = {}
    with made_up_home(options.accounts, options.reads) as home:
        for command in (COMPUTE, *OTHERS):
            seconds, cpu, megabytes = figures[command] = timed(
                home, "--now", "2022-05-02T09:00", *command.split()
            )
            print(
                f"{command}: {cpu:.1f} s of CPU ({seconds:.1f} s by the clock), {megabytes:.0f} MB",
                flush=True,
            )
    _, cpu, megabytes = figures[COMPUTE]
    return int(cpu > MOST_SECONDS or megabytes > MOST_MB)


if __name__ == "__main__":
    sys.exit(main())
