from edi_gateway.desk import providers
from edi_gateway.web.api.call import Call
from edi_gateway.web.api.fields import Key, Month
from edi_gateway.web.api.routing import Routes

routes = Routes("Standard offer")


@routes.get("/standard-offer")
def show_standard_offer(call: Call) -> providers.StandardOffer:
    """The awards, each class's retainage, and what is still to be paid to providers

    Awards are loaded as the `standard-offer` feed.
    """
    return providers.show_standard_offer(call.gateway)


@routes.get("/partners/{partner}/standard-offer/{month}", suppliers=True)
def show_provider_month(call: Call, partner: Key, month: Month) -> providers.ProviderMonth:
    """A standard-offer provider's month: its share of each billing day, and its payments"""
    return providers.provider_month(call.gateway, partner, month)
