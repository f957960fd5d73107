"""The commands that print JSON, run on the recorded home. `test_first_release_surface` names those left out."""

import json
import os
import shutil
import sys
from contextlib import chdir
from io import BytesIO, TextIOWrapper
from pathlib import Path
from unittest.mock import patch

from .command import call, unpack_home
from .make_home import profile

_EXAMPLES = Path(__file__).parents[3] / "examples"
_RATES = "examples/transmission/rates-2022.toml"
_FILES = {
    "birch.toml": profile("birch", "444444444", "testing"),
    "new-bank.toml": profile("maple", "333333333").replace("0003333333", "0009999999"),
    "by-sftp.toml": profile("cedar", "555555555")
    + 'transport = { kind = "sftp", host = "127.0.0.1", username = "utility" }',
    "accounts.csv": "account,name,district,rate,cycle,meter,status\n"
    "0300020,SAMPLE BUDGETER,BHD,A,07,M20,active\n0300021,SAMPLE PLANT,BHD,D-4,07,M21,inactive\n",
    "payments.csv": "payment_id,account,date,amount\nLOST,0399999,2022-05-16,900.00\nBAD,0300001,2022-05-16,some\n",
    "prices.csv": "partner,code,effective,charge,price\npine,HOME,2022-06-01,kwh,0.13\n",
    "load.csv": "district,date,hour_ending,mwh\n"
    + "".join(f"BHD,2022-04-{day:02},{hour},0.065\n" for day in range(1, 31) for hour in range(1, 25)),
    "intervals.csv": "account,meter,start,minutes,kwh\n"
    + "".join(f"0300002,M2,2022-05-10T{hour:02}:00-04:00,60,2\n" for hour in range(24)),
    # Harbor's file in another's mailbox is held for release.
    "home/mailboxes/maple/to-utility/misplaced.x12": (_EXAMPLES / "x12/814-drop.x12").read_text(),
    "green-button.xml": '<feed xmlns="http://www.w3.org/2005/Atom" xmlns:e="http://naesb.org/espi">'
    "<entry><content><e:ReadingType><e:uom>72</e:uom></e:ReadingType></content></entry>"
    "<entry><content><e:IntervalBlock><e:IntervalReading><e:timePeriod><e:duration>3600</e:duration>"
    "<e:start>1652328000</e:start></e:timePeriod><e:value>20000</e:value></e:IntervalReading>"
    "</e:IntervalBlock></content></entry></feed>",
}
# A line that starts with a status is one that fails with it.
_LINES = f"""
validate examples/x12/810-consolidated.x12 --explain --ack 997.x12
1 validate examples/x12/faulty.x12
to-json examples/x12/810-consolidated.x12
to-json examples/x12/810-usage-and-cancel.x12
to-json examples/x12/814-accept-and-refuse.x12
to-json examples/x12/814-enroll-and-history.x12
to-json examples/x12/814-other-notices.x12
to-json examples/x12/814-other-requests.x12
to-json examples/x12/820-cash.x12
to-json examples/x12/824-refusal.x12
to-json examples/x12/867-history.x12
to-json examples/x12/867-intervals.x12
to-json examples/x12/997-partial.x12
from-json examples/x12/enroll.json
maps codes
maps export maps
quote --rate M-2 --start 2022-03-15 --end 2022-04-14 --kwh 10000 --kw 18
quote --rate A --start 2022-03-15 --end 2022-04-14 --kwh 1000 --generated-kwh 100
line-extension --feet 300
tariffs list
tariffs show B-1
tariffs check examples/tariffs
transmission rates {_RATES}
transmission tariff {_RATES} --rate M-2 --effective 2022-07-01
transmission charges {_RATES} examples/transmission/reservations.csv --customer wheeling
transmission network {_RATES} --month 2022-03 --coincident-kw 1200
transmission retail-network {_RATES} --class M-2 --month 2022-03 --billed 100
transmission losses --mwh 2500
transmission unreserved examples/transmission/unreserved.csv --price 1.5776
transmission curtailment {_RATES} --customer wheeling --service firm --term monthly --start 2022-03-01 \
    --mw 5 --reason reliability --minutes 15
init
import accounts accounts.csv
1 import payments payments.csv
preview-prices prices.csv
run
runs
exceptions list
account show 0300004
account show 0300005
1 account show 0399999
2 account show
payment place LOST --account 0300006
payment show WAITING
payment refund 0300006
bill rebill B0000017
bill cancel-late-charges 0300004 --owner utility
deposit require 0300002 --amount 100
deposit release 0300002
arrangement start 0300002 --instalment 80 --instalments 6 --first-due 2022-06-01
arrangement end 0300002
exhibit-d list
exhibit-d correct 1 --amount 30
exhibit-d remove-late-charges 2 --collected 2022-05-02
direct-payment --partner harbor --account 0300004 --name SAMP --amount 5 --reference H-2
run
exhibit-d dispute 3 --reason wrong
exhibit-d uphold 3
charge-fee special-work --partner harbor --quantity 1.5
fees --partner harbor --month 2022-05 --detail
statement --partner harbor --month 2022-05
account drop 0300005 --on 2022-05-17 --actual-read
account move 0300014 --to 0300020 --on 2022-05-25
account deactivate 0300013 --cause disconnected
account activate 0300013
pending-order add 0300021 --partner pine --kind new --file-date 2022-05-20 --service-date 2022-05-31
pending-order list
pending-order cancel 1
telemetering start 0300009 --partner pine --line company --meter M9
telemetering list
intervals import green-button.xml --account 0300015
intervals export 0300015
profiles export --district BHD
import intervals intervals.csv
profiles build --district BHD --start 2022-05-10 --end 2022-05-12
settle owed
settle due
settle daily 2022-05-11 --district BHD
settle runs
settle show 1
settle explain 2022-05-10 --district BHD --partner maple --hour 10
settle explain 2022-05-10 --district BHD --partner pine --hour 10
import system-load load.csv
settle monthly 2022-04 --district BHD
request add rate Saturdays --partner pine
request estimate 1 --price 2400 --ready-by 2022-08-01
request accept 1 --price 2400
request complete 1
request add rate Sundays --partner pine
request close 2 --note withdrawn
request list --all
document list
document show out 2
document show in 1
document resend 2
file list
file show out 1
file show in 1
file resend 2
file reprocess 1
file release MISPLACED
token create desk --role coordinator
token list
token revoke 1
audit-log
schedule show
schedule run statements
health
check
backup backup.zip
--home restored restore backup.zip
--home restored exceptions retry 1
--home restored exceptions close 1 --note done
--now 2022-05-17T16:00 account actual-read 0300005 --on 2022-05-17 --kwh 20
--now 2022-05-17T16:00 telemetering stop 0300009 --meter M9
partner add birch.toml
certification start birch
certification show birch
certification list
partner list
partner show pine
partner add new-bank.toml
partner approve-bank maple
partner status maple suspended
partner exit maple
connection test pine
connection attempts pine
connection host-keys
partner add by-sftp.toml
connection key cedar
connection password cedar
connection list
connection forget cedar
--home demo demo
"""


def tour(folder):
    """Yield each line's words, with the JSON that it printed."""
    home = unpack_home(folder)
    shutil.copytree(_EXAMPLES, folder / "examples")
    for name, text in _FILES.items():
        (folder / name).write_text(text)
    misplaced = len(home("file", "list", "--direction", "in")["items"]) + 1
    for number, line in enumerate(_LINES.strip().splitlines()):
        words = line.replace("MISPLACED", str(misplaced)).split()
        expected = int(words.pop(0)) if words[0].isdigit() else 0
        with (
            chdir(folder),
            patch.object(sys, "stdin", TextIOWrapper(BytesIO(b"a made-up password\n"))),
            patch.dict(os.environ, LOGNAME=f"user-{number}"),  # an approval takes a second person
        ):
            status, output, errors = call("--home", home.folder, "--now", home.now, *words, "--json")
        assert status == expected, f"{line}\n{output}\n{errors}"
        yield words, json.loads(output)
