"""Errors that nobody expected: whose fault they are, and how to say so without repeating a secret."""

from sqlalchemy.exc import DBAPIError

from edi_gateway.basics.errors import GatewayError, InputError
from edi_gateway.store.database import OUTAGES


def is_the_items_fault(error: Exception) -> bool:
    """Otherwise it is the disk's, the database's or the settings', and the next item would fare no better."""
    return isinstance(error, InputError) or not isinstance(error, (*OUTAGES, OSError, GatewayError))


def describe(error: BaseException) -> str:
    if isinstance(error, DBAPIError):  # its later lines repeat the statement's values
        text = f"the database could not be used: {str(error.orig).strip().partition(chr(10))[0]}"
    elif isinstance(error, OSError) and error.filename:
        text = f"{error.filename}: {error.strerror}"
    else:
        text = str(error) if isinstance(error, GatewayError | OSError) else f"{type(error).__name__}: {error}"
    return "".join(c if c.isprintable() else " " for c in text[:1000])
