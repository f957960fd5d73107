"""Play four months on the first release's command line, stop with work in hand, and record the home."""

import json
import os
import socket
import tarfile
from contextlib import chdir
from itertools import count
from pathlib import Path
from tempfile import TemporaryDirectory

from .command import IS_FIRST_RELEASE, RECORDED, STOPPED_AT, Home, call

SWITCHING = "0300001"  # leaves pine for harbor on June 15; has history reads, and a payment waiting
DROPPING = "0300002"  # harbor drops it on June 15
SOLAR = "0300003"  # has 300 kWh in its net-billing bank
LATE = "0300004"  # bore a late charge in March; owes April's bill, less a $40 credit that harbor disputes
CORRECTED = "0300005"  # March's read was corrected and rebilled
EXCHANGED = "0300006"  # its meter was exchanged on March 1, and that is billed
HALF_EXCHANGED = "0300007"  # its meter was exchanged on May 2; only the old meter's read is in
RECLASSED = "0300008"  # billed through April on rate A; now on B-1, and 95% exempt from tax
TWO_METERS = "0300009"
HELD_READ = "0300010"  # left pine on May 4 with an actual read, which is held for the next bill
DROPPED = "0300011"  # harbor dropped it off cycle on March 25, and that is billed
REOPENED = "0300012"  # closed on March 1, and reopened on April 14 under another name
LIGHTS = "0300013"
BUDGET = "0300014"
TELEMETERED = "0300015"  # maple's only customer, on dual billing; has intervals for May 10 and 11
ACCOUNTS = [f"03000{number:02}" for number in range(1, 16)]

PARTNERS = {"pine": "111111111", "harbor": "222222222", "maple": "333333333"}
READS = "account,meter,start,end,kwh,generated_kwh,reason"
_SERVICES = "account,name,district,rate,cycle,meter"
_CYCLE = [f"2022-{day}" for day in ("01-14", "02-14", "03-15", "04-14", "05-16", "06-15", "07-15")]
_FIRST_LOAD = f"""\
{_SERVICES},supplier,supplier_account,billing_option,bill_code,net_billing,budget_plan,budget_amount,fixtures,telemetered
{SWITCHING},SAMPLE SWITCHER,BHD,A,07,M1,pine,P-1,LDC,HOME,,,,,
{DROPPING},SAMPLE BAKERY,BHD,B-1,07,M2,harbor,H-2,LDC,BIZ,,,,,
{SOLAR},SAMPLE SOLAR,BHD,A,07,M3,pine,P-3,LDC,HOME,yes,,,,
{LATE},SAMPLE HARDWARE,BHD,B-1,07,M4,harbor,H-4,LDC,BIZ,,,,,
{CORRECTED},SAMPLE COTTAGE,BHD,A,07,M5,pine,P-5,LDC,HOME,,,,,
{EXCHANGED},SAMPLE CABIN,BHD,A,07,M6,,,,,,,,,
{HALF_EXCHANGED},SAMPLE GARAGE,BHD,B-1,07,M7,pine,P-7,LDC,HOME,,,,,
{RECLASSED},SAMPLE WORKSHOP,BHD,A,07,M8,pine,P-8,LDC,HOME,,,,,
{TWO_METERS},SAMPLE FARM,BHD,B-1,07,M9,pine,P-9,LDC,HOME,,,,,
{TWO_METERS},SAMPLE FARM,BHD,B-1,07,M9B,pine,P-9,LDC,HOME,,,,,
{HELD_READ},SAMPLE CAMP,BHD,A,07,M10,pine,P-10,LDC,HOME,,,,,
{DROPPED},SAMPLE DINER,BHD,B-1,07,M11,harbor,H-11,LDC,BIZ,,,,,
{REOPENED},SAMPLE FIRST TENANT,BHD,A,07,M12,pine,P-12,LDC,HOME,,,,,
{LIGHTS},SAMPLE TOWN,BHD,G-1,07,M13,,,,,,,,2 hps-100,
{BUDGET},SAMPLE BUDGETER,BHD,A,07,M14,pine,P-14,LDC,HOME,,yes,120.00,,
{TELEMETERED},SAMPLE MILL,BHD,B-1,07,M15,maple,L-15,DUAL,,,,,,yes"""
# For the periods that end in February, March, April and May. `kWh/generated` is net billing; `-` is no cycle read.
_KWH = {
    (SWITCHING, "M1"): "950 920 900 1000",
    (DROPPING, "M2"): "2100 2050 1900 2000",
    (SOLAR, "M3"): "700/200 500/600 400/600 800/100",
    (LATE, "M4"): "1500 1400 1000 1200",
    (CORRECTED, "M5"): "600 6500 620 640",
    (EXCHANGED, "M6"): "500 - - -",
    (EXCHANGED, "M6B"): "- - 480 460",
    (HALF_EXCHANGED, "M7"): "800 810 820 -",
    (RECLASSED, "M8"): "900 900 900 1000",
    (TWO_METERS, "M9"): "1000 1100 1050 1200",
    (TWO_METERS, "M9B"): "300 310 320 400",
    (HELD_READ, "M10"): "650 660 670 700",
    (DROPPED, "M11"): "1600 1550 1500 1400",
    (REOPENED, "M12"): "400 - - 300",
    (LIGHTS, "M13"): "/ / / /",
    (BUDGET, "M14"): "700 720 710 600",
    (TELEMETERED, "M15"): "9000 9100 9200 10000",
}
# What `shown.json` holds: the first release's answers, which a migration must not change.
_SHOWN = [
    *(f"account show {account}" for account in ACCOUNTS),
    *(f"statement --partner {p} --month 2022-0{month}" for p in ("pine", "harbor") for month in (2, 3, 4, 5)),
    *(f"fees --partner {p} --month 2022-0{month}" for p in ("pine", "harbor") for month in (3, 4)),
    f"payment show 03-25-{CORRECTED}",
    "exhibit-d list",
    "settle show 1",
    "settle explain 2022-05-10 --district BHD --partner pine --hour 10",
]


def profile(partner, duns, status="production"):
    return f"""\
id = "{partner}"
name = "{partner.title()} Sample Power"
status = "{status}"
districts = ["BHD"]
duns = "{duns}"
production = {{ isa_qualifier = "01", isa_id = "{duns}", gs_id = "{duns}" }}
test = {{ isa_qualifier = "01", isa_id = "{duns[:-1]}T", gs_id = "{duns[:-1]}T" }}
bank = {{ routing = "123456780", account = "000{duns[:7]}" }}
settlement.BHD = {{ company_id = "9000{duns[0]}", load_asset = "7000{duns[0]}", effective = 2022-01-01 }}
"""


class Play:
    def __init__(self, home):
        self.home = home
        self._controls = count(100, 100)

    def at(self, moment):
        self.home.now = f"2022-{moment}"
        return self.home

    def run(self, moment):
        """A run, after which each supplier takes its files and leaves their 997s."""
        self.at(moment)("run")
        for partner in PARTNERS:
            for file in self.home.files_for(partner):
                if not file.name.endswith("-997.x12"):
                    control = next(self._controls)
                    self.home(
                        "validate", file, "--ack", self._inbox(partner, control), "--ack-control", control
                    )
                file.unlink()
        self.home("run")

    def request(self, moment, partner, account, action, *details):
        """A supplier's 814. `action` is its ASI02: 021 to enroll, 024 to drop."""
        duns, control, day = PARTNERS[partner], next(self._controls), f"2022{moment[:2]}{moment[3:5]}"
        body = [
            "ST*814*0001",
            f"BGN*13*{partner.upper()}-{control}*{day}",
            "N1*8S*VERSANT POWER*1*006949002",
            f"N1*SJ*{partner.upper()} SAMPLE POWER*1*{duns}",
            "N1*8R*SAMP",
            "LIN*1*SH*EL*SH*CE",
            f"ASI*7*{action}",
            f"REF*11*{partner[0].upper()}-{int(account[-2:])}",
            f"REF*12*{account}",
            *details,
        ]
        segments = [
            f"ISA*00*{'':10}*00*{'':10}*01*{duns:15}*01*{'006949002':15}*{day[2:]}*0900*U*00401*{control:09}*0*P*>",
            f"GS*GE*{duns}*006949002*{day}*0900*{control}*X*004010",
            *body,
            f"SE*{len(body) + 1}*0001",
            f"GE*1*{control}",
            f"IEA*1*{control:09}",
        ]
        self._inbox(partner, control).write_text("".join(f"{segment}~\n" for segment in segments))
        self.run(moment)

    def _inbox(self, partner, control):
        return self.home.folder / "mailboxes" / partner / "to-utility" / f"{control:06}.x12"

    def cycle_reads(self, period):
        start, end = _CYCLE[period : period + 2]
        self.home.now = f"{end}T16:00"
        figures = {service: text.split()[period].partition("/") for service, text in _KWH.items()}
        rows = [
            f"{account},{meter},{start},{end},{kwh},{generated},"
            for (account, meter), (kwh, _, generated) in figures.items()
            if kwh != "-"
        ]
        self.home.load("reads", READS, *rows)

    def pay_in_full(self, day, *, except_for=None):
        home = self.at(f"{day}T16:00")
        owed = {
            account: sum(
                int(each.replace(".", "")) for each in home("account", "show", account)["balances"].values()
            )
            for account in ACCOUNTS
            if account != except_for
        }
        rows = [f"{day}-{a},{a},2022-{day},{cents / 100:.2f}" for a, cents in owed.items() if cents]
        home.load("payments", "payment_id,account,date,amount", *rows)
        self.run(f"{day}T16:00")

    def first_load(self):
        home = self.at("01-14T09:00")
        home("init")
        for partner, duns in PARTNERS.items():
            Path("partner.toml").write_text(profile(partner, duns))
            home("partner", "add", "partner.toml")
        home.load("cycles", "district,cycle,read_date", *(f"BHD,07,{day}" for day in _CYCLE))
        home.load("accounts", *_FIRST_LOAD.splitlines())
        self.prices(
            "standard-offer,BHD-small,2022-01-01,kwh,0.11",
            "pine,HOME,2022-01-01,kwh,0.10",
            "harbor,BIZ,2022-01-01,kwh,0.09",
        )
        home.load(
            "reads",
            READS,
            f"{SWITCHING},M1,2021-11-15,2021-12-15,980,,history",
            f"{SWITCHING},M1,2021-12-15,2022-01-14,1010,,history",
        )

    def prices(self, *rows):
        self.home.load("prices", "partner,code,effective,charge,price", *rows)

    def february(self):
        self.cycle_reads(0)
        self.run("02-14T16:00")
        self.pay_in_full("02-25", except_for=LATE)

    def march(self):
        home = self.at("03-01T16:00")
        home.load("reads", READS, f"{REOPENED},M12,2022-02-14,2022-03-01,210,,final")
        home.load("accounts", _SERVICES, f"{EXCHANGED},SAMPLE CABIN,BHD,A,07,M6B")
        self.run("03-01T16:00")
        self.cycle_reads(1)
        home.load(
            "reads",
            READS,
            f"{EXCHANGED},M6,2022-02-14,2022-03-01,260,,final",
            f"{EXCHANGED},M6B,2022-03-01,2022-03-15,230,,",
        )
        self.run("03-15T16:00")
        self.at("03-21T09:00").load("reads", READS, f"{CORRECTED},M5,2022-02-14,2022-03-15,650,,correction")
        self.prices("pine,HOME,2022-04-04,kwh,0.12")
        self.request("03-21T09:00", "harbor", DROPPED, "024", "DTM*007*20220325")
        self.pay_in_full("03-25")

    def april(self):
        self.cycle_reads(2)
        self.home.load(
            "accounts", f"{_SERVICES},status", f"{REOPENED},SAMPLE NEXT TENANT,BHD,A,07,M12,active"
        )
        self.run("04-14T16:00")
        home = self.at("04-15T09:00")
        home.load(
            "accounts", f"{_SERVICES},tax_exempt_percent", f"{RECLASSED},SAMPLE WORKSHOP,BHD,B-1,07,M8,95"
        )
        self.prices("harbor,BIZ,2022-04-30,kwh,0.10")
        self.pay_in_full("04-25", except_for=LATE)

    def may(self):
        home = self.at("05-02T09:00")
        home.load("accounts", _SERVICES, f"{HALF_EXCHANGED},SAMPLE GARAGE,BHD,B-1,07,M7B")
        home("account", "drop", HELD_READ, "--on", "2022-05-04", "--actual-read")
        self.run("05-02T09:00")
        self.at("05-04T15:00")("account", "actual-read", HELD_READ, "--on", "2022-05-04", "--kwh", "300")
        self.settle_a_day()
        self.at("05-13T09:00")(
            "direct-payment", "--partner", "harbor", "--account", LATE, "--name", "SAMP", "--amount", "40"
        )
        self.request("05-13T09:00", "harbor", DROPPING, "024")
        self.request("05-13T10:00", "harbor", SWITCHING, "021", "REF*BLT*LDC", "NM1*MQ*3", "REF*RB*BIZ")
        self.at("05-16T09:00")("exhibit-d", "dispute", "1", "--reason", "it was 30.00")

    def settle_a_day(self):
        home, hours = self.at("05-12T09:00"), range(24)
        shapes = [
            (name, days) for name in ("residential", "small", "unmetered") for days in ("weekday", "weekend")
        ]
        home.load(
            "profiles",
            "district,class,month,day_type,hour_ending,kw",
            *(f"BHD,{n},{month},{d},{h + 1},1" for n, d in shapes for month in (2, 3, 4, 5) for h in hours),
        )
        home.load("losses", "district,voltage,factor", "BHD,secondary,1.05")
        home.load(
            "intervals",
            "account,meter,start,minutes,kwh",
            *(
                f"{TELEMETERED},M15,2022-05-{day}T{hour:02}:00-04:00,60,{kwh}"
                for day, kwh in ((10, 20), (11, 40))
                for hour in hours
            ),
        )
        home.load(
            "system-load",
            "district,date,hour_ending,mwh",
            *(f"BHD,2022-05-{day},{hour + 1},0.065" for day in (10, 11) for hour in hours),
        )
        home("settle", "daily", "2022-05-10", "--district", "BHD")

    def leave_work_in_hand(self):
        """Pine's mailbox is out of order during the last run, and the last feeds come after that run."""
        home = self.at("05-16T10:00")
        home.load("accounts", f"{_SERVICES},address", f"{BUDGET},SAMPLE BUDGETER,BHD,A,07,M14,1 SAMPLE ST")
        mailbox = home.folder / "mailboxes/pine/from-utility"
        mailbox.rename("mailbox")
        mailbox.touch()
        call("--home", home.folder, "--now", home.now, "run")
        mailbox.unlink()
        Path("mailbox").rename(mailbox)
        self.cycle_reads(3)
        home.load("reads", READS, f"{HALF_EXCHANGED},M7,2022-04-14,2022-05-02,500,,final")
        home.load("payments", "payment_id,account,date,amount", f"WAITING,{SWITCHING},2022-05-16,200.00")


def record(home):
    assert home.now == STOPPED_AT and home("check")["ok"]
    shown = ",\n".join(f"{json.dumps(line)}: {json.dumps(home(*line.split()))}" for line in _SHOWN)
    (RECORDED / "shown.json").write_text(f"{{\n{shown}\n}}\n")
    home("backup", "backup.zip")
    (RECORDED / "backup.zip").write_bytes(Path("backup.zip").read_bytes())
    with tarfile.open(RECORDED / "home.tar.xz", "w:xz") as archive:
        archive.add(home.folder, "home", filter=_without_owner)


def _without_owner(file):
    file.uid, file.gid, file.uname, file.gname, file.mtime = 0, 0, "", "", 0
    return file


if __name__ == "__main__":
    assert IS_FIRST_RELEASE, "run this with the first release's Python"
    # The audit log and the record of runs name the user and the machine.
    os.environ["LOGNAME"] = "coordinator"
    socket.gethostname = lambda: "gateway"
    with TemporaryDirectory() as folder, chdir(folder):
        play = Play(Home(Path("home")))
        play.first_load()
        play.february()
        play.march()
        play.april()
        play.may()
        play.leave_work_in_hand()
        record(play.home)
