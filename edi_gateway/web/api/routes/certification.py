from edi_gateway.certification import rounds
from edi_gateway.certification.rounds import Progress
from edi_gateway.web.api.call import Call
from edi_gateway.web.api.fields import Key
from edi_gateway.web.api.operation import Form
from edi_gateway.web.api.paging import Cursor, Limit, Page, part_of
from edi_gateway.web.api.routing import Routes

routes = Routes("Certification")


@routes.get("/certifications")
def list_certifications(call: Call, limit: Limit = 100, cursor: Cursor = None) -> Page[Progress]:
    """List how many scenarios each partner has passed"""
    return part_of(rounds.list_progress(call.gateway), limit, cursor)


@routes.change(
    "/partners/{partner}/certification",
    "certification start",
    status=201,
    form=Form(
        "partner",
        "Start its tests",
        lambda _: "The sandbox is open. The next run sends a test 810 and 820.",
        at="certify",
        placed=True,
    ),
)
def start_certification(call: Call, partner: Key) -> Progress:
    """Give a partner a new sandbox and an empty list of scenarios

    The next run sends it a test 810 and a test 820.
    """
    return rounds.start(call.gateway, partner)


@routes.get("/partners/{partner}/certification", suppliers=True)
def show_certification(call: Call, partner: Key) -> Progress:
    """A partner's test ids, accounts and scenarios, and which it has passed"""
    return rounds.progress(call.gateway, partner)


@routes.change(
    "/partners/{partner}/certification/promote",
    "certification promote",
    form=Form(
        "partner",
        "Promote to production",
        lambda done: f"{done.partner} is in production.",
        at="promote",
        placed=True,
    ),
)
def promote_partner(call: Call, partner: Key) -> Progress:
    """Put a partner that has passed every scenario into production"""
    return rounds.promote(call.gateway, partner)
