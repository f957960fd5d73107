"""The suppliers that have been invited, and the profiles that wait for approval."""

from starlette.responses import Response

from edi_gateway.access.people import list_people
from edi_gateway.certification.onboarding import State, list_submissions, show_submission
from edi_gateway.desk.links import link_to
from edi_gateway.desk.standing import Standing
from edi_gateway.web.console.html_tables import Table
from edi_gateway.web.console.operations import offers
from edi_gateway.web.console.pages.people import people_table
from edi_gateway.web.console.routing import Routes
from edi_gateway.web.console.visit import Visit

routes = Routes()

_STATES: dict[State, Standing] = {
    "invited": Standing("Invited", "plain"),
    "waiting": Standing("Waits for approval", "wait"),
    "rejected": Standing("Rejected", "bad"),
}


@routes.place("onboarding")
@routes.page("/onboarding")
def show_submissions(visit: Visit) -> Response:
    submissions = Table(
        ("Supplier", "Kind", "State", "Since"),
        (
            (
                link_to("profile-submission", each.partner, each.company),
                "New supplier" if each.is_new else "Change of profile",
                _STATES[each.state],
                each.entered_at,
            )
            for each in list_submissions(visit.gateway)
        ),
    )
    return visit.page("onboarding.html", submissions=submissions, offers=offers(visit, "onboarding"))


@routes.place("profile-submission")
@routes.page("/onboarding/{partner}")
def show(visit: Visit, partner: str) -> Response:
    submission = show_submission(visit.gateway, partner)
    return visit.page(
        "profile_submission.html",
        submission=submission,
        state=_STATES[submission.state],
        people=people_table(list_people(visit.gateway, partner=partner)) if visit.may("admin") else None,
        offers=offers(visit, "profile-submission", submission, partner=partner),
    )
