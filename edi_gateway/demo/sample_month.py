"""The sample month. Every figure it tells is read back from the files delivered, or from the books."""

from collections.abc import Iterator
from datetime import date, datetime
from decimal import Decimal
from pathlib import Path

from edi_gateway.audit import check
from edi_gateway.basics.clock import from_maine
from edi_gateway.daily.exception_handling import list_exceptions
from edi_gateway.daily.run import run_exchange
from edi_gateway.demo.home import demo_gateway, next_steps
from edi_gateway.demo.settlement import settle_a_day
from edi_gateway.demo.supplier import PlayedSupplier
from edi_gateway.desk.account_story import show_account
from edi_gateway.exchange.partners import add_partner_file
from edi_gateway.home.gateway import Gateway
from edi_gateway.imports.importing import import_feed
from edi_gateway.imports.undoing import undo_load
from edi_gateway.market.ledger.direct_payments import report_direct_payment
from edi_gateway.market.ledger.explanation import explain_payment
from edi_gateway.market.suppliers.fees import fee_statement
from transactions import Document, load_profile
from transactions.documents import Enrollment, Invoice, Remittance, UsageHistory

SAMPLE = Path(__file__).parent / "sample"
LAST_MOMENT = "2022-05-11T09:00"
_MISKEYED_READ = b"account,meter,start,end,kwh\n0100001,M1001,2022-03-15,2022-04-14,90000\n"
_PARTNERS = ("pine", "harbor")


def play(home: Path) -> list[str]:
    """Play it in a new home, and tell what happened."""
    with demo_gateway(home) as gateway:
        story = list(_Month(gateway).play())
    return [
        *story,
        *next_steps(home, "account show 0100001", "payment show P-0001", "bill print B0000001 > bill.html"),
    ]


class _Month:
    def __init__(self, gateway: Gateway) -> None:
        self._gateway = gateway
        self._suppliers = {
            partner: PlayedSupplier(gateway.home, partner, first_control=101) for partner in _PARTNERS
        }

    def play(self) -> Iterator[str]:
        gateway = self._gateway
        yield "A sample month: made-up suppliers, customers and supply prices, on the 2022 delivery rates."
        self._at("2022-03-01T09:00")
        for partner in _PARTNERS:
            add_partner_file(gateway, (SAMPLE / f"{partner}.toml").read_bytes(), f"{partner}.toml")
        for kind, name in (
            ("cycles", "cycles"),
            ("accounts", "accounts"),
            ("prices", "prices"),
            ("reads", "history"),
        ):
            self._load(kind, name)

        yield self._at("2022-03-10T09:00") + "pine asks to enroll two customers, and for one's usage history"
        self._send("pine", "in-814-enroll-and-history.x12")
        yield from self._run()
        yield self._at("2022-03-21T09:00") + "harbor drops a customer off cycle"
        self._send("harbor", "in-814-off-cycle-drop.x12")
        yield from self._run()
        yield self._at("2022-04-14T15:00") + "a read is keyed with two zeros too many"
        yield from self._mistake()
        yield self._at("2022-04-14T16:00") + "three meters are read, and billed"
        self._load("reads", "reads")
        yield from self._run()
        self._at("2022-04-25T16:00")
        self._load("payments", "payments")
        told = list(self._run())
        payment = explain_payment(gateway, "P-0001")
        shares = ", ".join(
            f"{entry.amount} to {entry.owner}" for entry in payment.entries if entry.kind == "payment"
        )
        yield f"Apr 25  {payment.account} pays {payment.amount}: {shares}"
        yield from told
        heading = self._at(LAST_MOMENT)
        credit = report_direct_payment(gateway, "pine", "0100001", "SAMPLE HOUSEHOLD", Decimal("70.00"))
        yield (
            heading
            + f"pine reports {credit.amount} paid straight to it: {credit.applied} applied, {credit.unapplied} not"
        )
        yield from self._run()
        run_exchange(gateway)  # takes in the last 997
        yield from settle_a_day(gateway, date(2022, 5, 10))
        yield from self._books()

    def _mistake(self) -> Iterator[str]:
        gateway = self._gateway
        load = import_feed(gateway, "reads", _MISKEYED_READ, "miskeyed.csv").load
        yield from self._run()
        (held,) = list_exceptions(gateway, kind="held-bill")
        yield f"        held       {held.account}'s bill of {held.amount}, and its 810: {held.common_cause}"
        assert load is not None
        undone = undo_load(gateway, load, "the read was miskeyed")
        yield f"        undone     load {load}. {undone.effects[0]} Nothing reached the customer or pine."

    def _at(self, moment: str) -> str:
        local = datetime.fromisoformat(moment)
        self._gateway.clock.fixed = from_maine(local)
        return f"{local:%b %d}  "

    def _load(self, kind: str, name: str) -> None:
        import_feed(self._gateway, kind, (SAMPLE / f"{name}.csv").read_bytes(), f"{name}.csv")

    def _send(self, partner: str, name: str) -> None:
        self._suppliers[partner].put((SAMPLE / name).read_bytes(), name)

    def _run(self) -> Iterator[str]:
        run_exchange(self._gateway)
        for partner, supplier in self._suppliers.items():
            for document in supplier.receive(acknowledge_at=self._gateway.clock.now()):
                yield f"        to {partner:<6}  {_in_words(document)}"

    def _books(self) -> Iterator[str]:
        gateway = self._gateway
        yield "Still owed"
        for number in ("0100001", "0100002", "0100003"):
            owed = [
                f"{amount} to {owner}"
                for owner, amount in show_account(gateway, number).balances.items()
                if amount
            ]
            yield f"        {number}: {', '.join(owed) or 'nothing'}"
        fees = {
            p: sum(fee_statement(gateway, p, month).total for month in ("2022-03", "2022-04"))
            for p in _PARTNERS
        }
        yield "        suppliers' fees: " + ", ".join(
            f"{amount} from {partner}" for partner, amount in fees.items()
        )
        verdict = "; ".join(check(gateway).problems) or "the books agree"
        yield f"check: {verdict}. Open exceptions: {len(list_exceptions(gateway))}."


def _in_words(document: Document) -> str:
    if isinstance(document, Enrollment):
        item = document.items[0]
        if item.refusals:
            codes, reason = load_profile(), item.refusals[0]
            return f"814  {item.account} rejected, code {codes.refusal_code(reason)}: {codes.refusal_text(reason)}"
        return f"814  {item.account} {item.action.replace('-', ' ')} for {item.effective}"
    if isinstance(document, UsageHistory):
        return f"867  {document.account} usage history"
    if isinstance(document, Invoice):
        kwh = sum(
            m.quantity
            for service in document.services
            for m in service.measures
            if (m.unit, m.period) == ("kwh", "total")
        )
        tax, bill = document.tax or Decimal(0), "final bill" if document.final else "bill"
        return f"810  {document.account} {bill}: {kwh} kWh, {document.total - tax:.2f} + {tax:.2f} tax"
    if isinstance(document, Remittance):
        return f"820  {document.total:.2f} {'paid by ACH' if document.cash else 'credited, with no cash'}"
    return "997  its file is acknowledged"
