"""A change that cannot be undone first shows whose account it is: one wrong digit is another customer."""

from edi_gateway.basics.errors import NotFoundError
from edi_gateway.desk.account_story import AccountStory, show_account
from edi_gateway.desk.search import LONGEST_SEARCH, search
from edi_gateway.web.console import forms
from edi_gateway.web.console.forms import optional
from edi_gateway.web.console.visit import Visit


def looked_up(visit: Visit) -> AccountStory | None:
    """The account that the address names, or that a refused form did. Other text is searched for."""
    if visit.form["account"]:
        visit.query.items.insert(0, ("account", visit.form["account"]))
    number = visit.filters(account=optional(forms.line))["account"]
    try:
        return show_account(visit.gateway, number) if number else None
    except NotFoundError as error:
        visit.matches = [
            hit for hit in search(visit.gateway, number[:LONGEST_SEARCH]).hits if hit.target == "account"
        ]
        if not visit.matches:
            visit.query.refuse(error)
        return None
