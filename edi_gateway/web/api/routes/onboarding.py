from edi_gateway.access.people import Invitation
from edi_gateway.certification import onboarding
from edi_gateway.certification.onboarding import ProfileSubmission
from edi_gateway.desk.links import link_to
from edi_gateway.exchange.partners import PartnerView
from edi_gateway.web.api.call import Call
from edi_gateway.web.api.fields import Body, Key, Line
from edi_gateway.web.api.operation import Form, Notice
from edi_gateway.web.api.paging import Cursor, Limit, Page, part_of
from edi_gateway.web.api.routing import Routes

routes = Routes("Onboarding")


class NewSupplier(Body):
    company: Line
    id: Key
    """Its partner ID, which never changes: lowercase letters, digits, - or _."""
    email: Key
    """Of the person who will fill in its profile. They sign in with it."""
    require_code: bool = False
    """They, and the colleagues whom they invite, must set up a one-time code."""


class ProfileApproval(Body):
    version: Key
    """Of the submission that you reviewed."""


class ProfileRejection(Body):
    reason: Line
    """The supplier sees it."""


@routes.get("/onboarding")
def list_profile_submissions(
    call: Call, limit: Limit = 100, cursor: Cursor = None
) -> Page[ProfileSubmission]:
    """List the invited suppliers, and the profiles that suppliers have submitted, with their changes"""
    return part_of(onboarding.list_submissions(call.gateway), limit, cursor)


@routes.change(
    "/onboarding",
    None,
    status=201,
    role="admin",
    key="no",
    form=Form(
        "onboarding",
        "Invite the supplier",
        at="",
        labels={"id": "Partner ID", "require_code": "Require a one-time code"},
        placed=True,
    ),
)
def invite_supplier(call: Call, body: NewSupplier) -> Invitation:
    """Invite a new supplier to the portal

    The link is shown this once: send it to the supplier yourself.
    """
    return onboarding.invite_supplier(
        call.gateway,
        body.id,
        body.company,
        body.email,
        require_code=body.require_code,
        by=call.caller,
        address=call.address,
    )


@routes.change(
    "/onboarding/{partner}/approve",
    "onboarding approve",
    role="admin",
    form=Form(
        "profile-submission",
        "Approve",
        lambda view: Notice(
            f"The profile of {view.profile.name} is approved.", link_to("partner", view.profile.id)
        ),
        when=lambda submission: submission.state == "waiting",
        fills=lambda submission: {"version": submission.version},
        placed=True,
    ),
)
def approve_profile(call: Call, partner: Key, body: ProfileApproval) -> PartnerView:
    """Approve a submitted profile and its bank account

    A new supplier becomes a partner in testing, and its certification begins.
    """
    view = onboarding.approve(call.gateway, partner, body.version)
    call.noted["bank"] = view.bank
    return view


@routes.change(
    "/onboarding/{partner}/reject",
    "onboarding reject",
    role="admin",
    form=Form(
        "profile-submission",
        "Reject",
        lambda _: "The profile is rejected. The supplier sees your reason in the portal.",
        when=lambda submission: submission.state == "waiting",
    ),
)
def reject_profile(call: Call, partner: Key, body: ProfileRejection) -> ProfileSubmission:
    """Reject a submitted profile, so that the supplier can correct it"""
    return onboarding.reject(call.gateway, partner, body.reason)


@routes.change(
    "/onboarding/{partner}/cancel",
    "onboarding cancel",
    role="admin",
    form=Form(
        "profile-submission",
        "Cancel the invitation",
        lambda done: Notice(f"The invitation of {done.company} is canceled.", "/onboarding"),
        when=lambda submission: submission.is_new,
    ),
)
def cancel_invitation(call: Call, partner: Key) -> ProfileSubmission:
    """Forget a supplier that is not yet a partner, with its people and whatever it submitted"""
    return onboarding.cancel_invitation(call.gateway, partner)
