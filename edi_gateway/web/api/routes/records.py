from edi_gateway.desk.customer_records import CustomerRecords, customer_records
from edi_gateway.market.enrollment import older_history
from edi_gateway.web.api.call import Call
from edi_gateway.web.api.fields import Body, Key, Month
from edi_gateway.web.api.operation import Form
from edi_gateway.web.api.routing import Routes

routes = Routes("Customers' records")


class OlderHistory(Body):
    partner: Key
    first: Month
    """As 2020-01."""
    last: Month
    """At least twelve months before this one."""


@routes.get("/accounts/{account}/records")
def show_records(call: Call, account: Key, usage_only: bool = False) -> CustomerRecords:
    """The present customer's last twelve billing periods, with its bills and payments

    Bills and payments are for the customer alone (Terms and Conditions 20-B). For anyone else, ask for `usage_only`.
    """
    return customer_records(call.gateway, account, usage_only=usage_only)


@routes.change(
    "/accounts/{account}/older-history",
    "records send-older",
    key="required",
    form=Form(
        "account",
        "Send older history",
        lambda sent: sent.outcome,
        labels={"first": "First month", "last": "Last month"},
    ),
)
def send_older_history(call: Call, account: Key, body: OlderHistory) -> older_history.HistorySent:
    """Send a supplier an 867 with older usage history, and charge it by the month"""
    return older_history.send_older_history(call.gateway, account, body.partner, body.first, body.last)
