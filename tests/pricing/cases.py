"""Short ways to write a read and to look at its price."""

from datetime import date, datetime
from decimal import Decimal
from pathlib import Path

from edi_gateway.basics.clock import from_maine
from edi_gateway.pricing import ServiceTerms, TariffBook, Usage

EXAMPLES = Path(__file__).parents[2] / "examples"
BOOK = TariffBook.load()
BOOK_WITH_EXAMPLES = TariffBook.load(EXAMPLES / "tariffs")

JANUARY = ("2022-01-01", "2022-01-31")
JULY = ("2022-07-01", "2022-07-31")


def usage(period=JANUARY, **quantities):
    start, end = map(date.fromisoformat, period)
    return Usage(start, end, {name: Decimal(str(value)) for name, value in quantities.items()})


def service(**columns):
    return ServiceTerms.from_columns({name: str(value) for name, value in columns.items()})


def price(rate, period=JANUARY, terms=None, *, book=BOOK, district="BHD", **quantities):
    return book.price(district, rate, usage(period, **quantities), service(**terms or {}))


def amounts(quote, component=None):
    return " ".join(str(line.amount) for line in quote.lines if component in (None, line.component))


def at(text):
    """A time in Maine, unless it has an offset."""
    return from_maine(datetime.fromisoformat(text))
