from sqlalchemy import select, text

from edi_gateway.market.billing.tables import Bill
from outbound.tables import OutboundDocument


def store_as_text(connection):
    """Bills and documents as the first release stored them, so that SQL can get at them."""
    for model, name in ((Bill, "content"), (OutboundDocument, "body")):
        table = model.__table__
        for key, value in connection.execute(select(table.c.id, table.c[name])).all():
            connection.execute(
                text(f"UPDATE {table.name} SET {name} = :v WHERE id = :k"), {"v": value, "k": key}
            )
