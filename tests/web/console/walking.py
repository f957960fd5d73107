"""Going over the whole console: every route, every page that is linked to, and every row that is stored."""

import re
import tomllib
from datetime import timedelta
from decimal import Decimal

from sqlalchemy import inspect, text

from edi_gateway.certification import rounds
from edi_gateway.demo.sample_month import SAMPLE
from edi_gateway.demo.settlement import settle_a_day
from edi_gateway.exchange.partners import add_partner, parse_profile, set_status
from edi_gateway.imports.mappings import add_mapping
from edi_gateway.imports.supplier_prices import submit_prices
from edi_gateway.market.billing.messages import Wording, add_message
from edi_gateway.market.enrollment.drops import customer_drop
from edi_gateway.market.enrollment.pending_orders import register_order
from edi_gateway.market.ledger import direct_payments
from edi_gateway.market.settlement.icap import compute_tags
from edi_gateway.market.suppliers import nonstandard as requests
from tests.support.market import BAKERY, HOME
from tests.web.console.person import Page

MARKUP = "<script>alert(1)</script>"
MILL = "0100009"

_EXAMPLES = {"direction": "in", "partner": "pine", "bill": "B0000001", "payment_id": "P-0001"}


def address_of(route, root="/console"):
    return root + re.sub(r"\{(\w+)[^}]*\}", lambda found: _EXAMPLES.get(found[1], "1"), route.path)


def every_row(market):
    with market.gateway.read() as work:
        names = inspect(work.connection).get_table_names()
        return {name: work.rows(text(f'SELECT * FROM "{name}"')) for name in names}


def bad_morning(market):
    """After the sample month: something for every page to show, with markup wherever outsiders can write."""
    gateway, today = market.gateway, market.today
    settle_a_day(gateway, today - timedelta(days=1))
    compute_tags(gateway, "BHD", today - timedelta(days=1), "18")
    add_message(gateway, Wording(MARKUP, today, today))
    market.load(
        "accounts", f"account,name,district,rate,cycle,meter,status\n{MILL},{MARKUP},BHD,D-4,07,M9,inactive"
    )
    register_order(gateway, MILL, "pine", "new", file_date=today, service_date=today + timedelta(days=9))
    add_mapping(gateway, b'name = "cis"\nkind = "reads"\ndescription = "<img src=x>"', "cis.toml")
    market.load(
        "payments", f"payment_id,account,date,amount\nP/7?#,0999999,{today},12.00\nP-8,{BAKERY},{today},90000"
    )
    market.attempt("reads", "account,meter,start,end,kwh\n=1+1,M1,2022-03-15,2022-04-14,1")
    good = market.interchange(
        "pine", market.request("pine", "enroll", HOME, name="<B>BOLD", reference="=1+1")
    )
    market.put("pine", good, "<img src=x>.x12")
    market.put(
        "pine", market.interchange("pine", market.request("pine", "drop", HOME)).replace(b"*024", b"*24")
    )
    market.put("pine", (SAMPLE / "in-824-refusal.x12").read_bytes())
    market.put("pine", market.interchange("harbor", market.request("harbor", "history", HOME)))
    market.put("harbor", MARKUP.encode() + b"\0\xff", "=cmd.csv")
    market.put(
        "harbor",
        market.interchange("harbor", market.request("harbor", "drop", HOME)).replace(b"IEA*1", b"IEA*2"),
    )
    credits = [
        direct_payments.report_direct_payment(gateway, "pine", HOME, "SAMP", Decimal(n)) for n in (5, 6)
    ]
    customer_drop(gateway, HOME, today, actual_read=True)
    for _ in range(3):
        requests.receive(gateway, "pine", "bill-format", MARKUP)
    for number in (2, 3):
        requests.estimate(gateway, number, Decimal(100), today)
    requests.accept(gateway, 3, Decimal(100))
    submit_prices(gateway, "pine", b"code,effective,charge,price\nHOME1,2022-07-01,kwh,13", f"{MARKUP}.csv")
    set_status(gateway, "harbor", "testing")
    rounds.start(gateway, "harbor")
    market.run()
    direct_payments.dispute(gateway, credits[0].id, MARKUP)
    return market


def pass_every_test(market, partner):
    market.suppliers[partner].receive(acknowledge_at=market.gateway.clock.now())
    steps = (
        ("enroll", "TEST001", "ALDER", "TEST1"),
        ("enroll", "TEST002", "WRONG", "TEST1"),
        ("change", "TEST003", "CEDAR", "TEST2"),
        ("drop", "TEST004", "DOGWOOD", None),
        ("cancel-drop", "TEST004", "DOGWOOD", None),
        ("history", "TEST001", "ALDER", None),
    )
    market.send(
        partner, *(market.request(partner, a, n, name=name, code=c) for a, n, name, c in steps), test=True
    )
    market.run()


def with_a_server(market):
    """Pine's mailbox moves to a server of its own. It is only named: run no exchange after this."""
    profile = tomllib.loads((SAMPLE / "pine.toml").read_text())
    profile["transport"] = {"kind": "sftp", "host": "127.0.0.1", "username": "versant"}
    add_partner(market.gateway, parse_profile(profile, "pine.toml"))
    return market


def crawl(person, *, every_number, unlinked=("/search?q=script", "/deadlines")):
    """Each page that links lead to, once. Of a page's many filters and months, one of each shape."""
    person.open("/")
    waiting, seen = [person.root + path for path in ("/", *unlinked)], set()
    while waiting:
        href = waiting.pop()
        shape = re.sub(r"(month|type|kind|partner|since|until|run|direction|day|owner)=[^&]*&?", "", href)
        if "csv" in shape or not (every_number or "/loads/" in shape or HOME in shape):
            shape = re.sub(r"/[0-9]+", "/N", shape)
        if shape not in seen and href.startswith(person.root):
            seen.add(shape)
            yield href, (page := Page(person.client.get(href)))
            waiting += [href for _, href, _ in page.links]
