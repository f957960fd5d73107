"""Rows that are stored many at a time. From 50 on they go another way, which treats a shared value apart."""

from dataclasses import asdict
from datetime import timedelta
from decimal import Decimal

import pytest

from edi_gateway.market.suppliers.fees import NewFee
from edi_gateway.market.suppliers.tables import Fee
from edi_gateway.store.transaction import record
from tests.support.market import day

FEE = {"partner": "pine", "dated": day("03-01"), "kind": "credit", "amount": Decimal("0.00")}
BLANKS = {"account": None, "note": None, "once": None, "incurred": None}


def shapes(count):
    """Rows that are all alike, alike but for one, and all different."""
    alike = [FEE | BLANKS] * count
    yield alike
    for at in (0, count // 2, count - 1):
        odd = alike[at] | {"amount": Decimal("-0.01"), "account": "007", "incurred": day("02-01")}
        yield [*alike[:at], odd, *alike[at + 1 :]]
    yield [
        {
            "partner": ("pine", "harbor")[n % 2],
            "dated": day("03-01") + timedelta(n),
            "kind": f"{n:03}",
            "amount": Decimal(n) / 100,
            "account": None if n % 3 else "1e3",
            "note": "" if n % 3 else None,
            "once": f"{count} {n}",
            "incurred": None if n < 50 else day("02-01"),
        }
        for n in range(count)
    ]


def test_rows_come_back_as_given_and_in_order_whatever_they_share(market):
    with market.gateway.write() as work:
        for count in (1, 49, 50, 51, 100, 101):
            for rows in shapes(count):
                for add in (
                    lambda rows: work.add_all(Fee, rows),
                    lambda rows: work.add_records(Fee, list(rows[0]), [NewFee(**row) for row in rows]),
                ):
                    add(rows)
                    assert [asdict(fee) | {"id": None} for fee in work.all(Fee)] == [
                        row | {"id": None} for row in rows
                    ]
                    work.delete(Fee)


def test_a_record_has_none_for_a_column_left_out_and_takes_no_other_name():
    assert asdict(record(Fee, **FEE)) == FEE | BLANKS | {"id": None}
    with pytest.raises(TypeError, match="amuont"):
        record(Fee, amuont=Decimal(1))
