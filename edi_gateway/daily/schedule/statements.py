"""Each supplier's monthly statement and fees, as two CSV files in its mailbox."""

from edi_gateway.basics.dates import add_months
from edi_gateway.basics.spreadsheet import to_csv
from edi_gateway.home.gateway import Gateway
from edi_gateway.market.billing.statements import statement
from edi_gateway.market.suppliers.fees import fee_statement
from outbound.outbox import queue_file
from outbound.tables import OutboundFile

_MONTHS_MADE_UP = 12


def send_statements(gateway: Gateway) -> int:
    """Queue last month's, once, and any that were missed since a supplier's latest. Say how many."""
    with gateway.read() as work:
        partners, today = list(work.partners), work.today
    months = [f"{add_months(today, -n):%Y-%m}" for n in range(_MONTHS_MADE_UP, 0, -1)]
    count = 0
    with gateway.database.lock("statements"):
        for partner in partners:
            with gateway.read() as work:
                sent = [
                    month
                    for month in months
                    if work.count(OutboundFile, OutboundFile.name == _name("statement", partner, month))
                ]
            owed = [month for month in months if month > sent[-1]] if sent else months[-1:]
            count += sum(_send(gateway, partner, month) for month in owed)
    return count


def _send(gateway: Gateway, partner: str, month: str) -> bool:
    """A supplier with no balance and no business that month gets none."""
    figures, fees = statement(gateway, partner, month).figures(), fee_statement(gateway, partner, month).lines
    if not (fees or any(figures.values())):
        return False
    lines = [(fee.date, fee.kind, fee.description, fee.account, fee.note, fee.amount) for fee in fees]
    files = {
        "statement": to_csv(["partner", "month", *figures], [[partner, month, *figures.values()]]),
        "fees": to_csv(("date", "kind", "description", "account", "note", "amount"), lines),
    }
    with gateway.write() as work:
        for kind, text in files.items():
            queue_file(work.connection, partner, _name(kind, partner, month), text.encode(), work.now)
    return True


def _name(kind: str, partner: str, month: str) -> str:
    return f"{partner}-{kind}-{month}.csv"
