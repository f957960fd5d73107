from edi_gateway.market.generators import paying, showing
from edi_gateway.market.generators.paying import GeneratorPaid
from edi_gateway.market.generators.showing import GeneratorSummary, GeneratorView
from edi_gateway.web.api.call import Call
from edi_gateway.web.api.fields import Body, Key, Money, Reasoned
from edi_gateway.web.api.operation import Form
from edi_gateway.web.api.paging import Cursor, Limit, Page, part_of
from edi_gateway.web.api.routing import Routes

routes = Routes("Small generators")


class NewGeneratorPayment(Body):
    amount: Money
    reference: Key
    """The check's or the transfer's number."""


class GeneratorPaymentVoid(Reasoned):
    reference: Key


@routes.get("/generators")
def list_generators(call: Call, limit: Limit = 100, cursor: Cursor = None) -> Page[GeneratorSummary]:
    """List the small generators, with what is payable to each"""
    return part_of(showing.list_generators(call.gateway), limit, cursor)


@routes.get("/generators/{account}")
def show_generator(call: Call, account: Key) -> GeneratorView:
    """Show a generator's months and payments"""
    return showing.show_generator(call.gateway, account)


@routes.change(
    "/generators/{account}/pay",
    "generator pay",
    form=Form(
        "generator", "Record a payment", lambda done: done.outcome, when=lambda shown: shown.payable > 0
    ),
)
def pay_generator(call: Call, account: Key, body: NewGeneratorPayment) -> GeneratorPaid:
    """Record a payment to a generator

    If you enter the same reference twice, it counts only once.
    """
    return paying.pay_generator(call.gateway, account, body.amount, body.reference)


@routes.change(
    "/generators/{account}/void-payment",
    "generator void-payment",
    form=Form("generator", "Void a payment", lambda done: done.outcome, when=lambda shown: shown.payments),
)
def void_generator_payment(call: Call, account: Key, body: GeneratorPaymentVoid) -> GeneratorPaid:
    """Void a payment to a generator, so that its amount is payable again"""
    return paying.void_generator_payment(call.gateway, account, body.reference, body.reason)
