"""A change that cannot be undone first shows whose account it is: one wrong digit is another customer."""

from edi_gateway.basics.errors import NotFoundError
from edi_gateway.desk.account_story import AccountStory, show_account
from edi_gateway.web.console import forms
from edi_gateway.web.console.forms import optional
from edi_gateway.web.console.visit import Visit


def looked_up(visit: Visit) -> AccountStory | None:
    """The account that the address names, or that a refused form did."""
    if visit.form["account"]:
        visit.query.items.insert(0, ("account", visit.form["account"]))
    number = visit.filters(account=optional(forms.identifier))["account"]
    try:
        return show_account(visit.gateway, number) if number else None
    except NotFoundError as error:
        visit.query.refuse(error)
        return None
