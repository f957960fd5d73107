from edi_gateway.imports import supplier_prices
from edi_gateway.imports.supplier_prices import SubmissionPreview
from edi_gateway.market.suppliers import submissions
from edi_gateway.market.suppliers.options import SupplierOptions, require_price_approval
from edi_gateway.market.suppliers.submissions import Submission
from edi_gateway.web.api.call import Call
from edi_gateway.web.api.fields import Body, Id, Key, Line, Upload, uploaded
from edi_gateway.web.api.operation import Form
from edi_gateway.web.api.paging import Cursor, Limit, Page, cut
from edi_gateway.web.api.routing import Routes

routes = Routes("Suppliers' own prices")


class Rejection(Body):
    reason: Line
    """The supplier will read it."""


class PriceApproval(Body):
    always: bool
    """Otherwise only implausible prices wait for approval."""


@routes.work_out("/partners/{partner}/price-submissions/preview", suppliers=True)
def preview_submission(call: Call, partner: Key, file: Upload) -> SubmissionPreview:
    """Show whether a supplier's price file would load, and whom it would reach"""
    return supplier_prices.preview_submission(call.gateway, partner, *uploaded(file))


@routes.change(
    "/partners/{partner}/price-submissions", "supplier-prices submit", status=201, suppliers=True, key="no"
)
def submit_prices(call: Call, partner: Key, file: Upload) -> Submission:
    """Send a supplier's own prices, as CSV or xlsx in the columns of the `prices` feed

    The file loads whole or not at all, so look at `status`: it may be `rejected`, or `waiting` for approval.
    Sending the same prices again changes none.
    """
    made = supplier_prices.submit_prices(call.gateway, partner, *uploaded(file))
    call.noted |= {"file": made.name, "status": made.status, "load": made.load}
    return made


@routes.get("/price-submissions", suppliers=True)
def list_submissions(
    call: Call, partner: Key | None = None, waiting: bool = False, limit: Limit = 100, cursor: Cursor = None
) -> Page[Submission]:
    """List the price files that suppliers have sent, newest first"""
    found = submissions.list_submissions(
        call.gateway, partner=call.whose(partner), waiting=waiting, before=int(cursor or 0), limit=limit + 1
    )
    return cut(found, limit)


@routes.get("/price-submissions/{submission_id}", suppliers=True)
def show_submission(call: Call, submission_id: Id) -> Submission:
    """Show a price file's prices, and what became of it"""
    return call.own(
        f"price submission {submission_id}", lambda: submissions.find_submission(call.gateway, submission_id)
    )


@routes.work_out("/price-submissions/{submission_id}/approve/preview")
def preview_approval(call: Call, submission_id: Id) -> SubmissionPreview:
    """Show whom waiting prices would reach if they were approved now"""
    return supplier_prices.preview_approval(call.gateway, submission_id)


@routes.change(
    "/price-submissions/{submission_id}/approve",
    "supplier-prices approve",
    form=Form(
        "price-submission",
        "Approve the prices",
        lambda done: done.outcome,
        when=lambda submission: submission.status == "waiting",
        preview=preview_approval,
    ),
)
def approve_prices(call: Call, submission_id: Id) -> Submission:
    """Load prices that wait for approval

    Notice counts from when they were received. A bill issued since then that they should have priced becomes stale.
    """
    done = supplier_prices.approve(call.gateway, submission_id)
    call.noted["load"] = done.load
    return done


@routes.change(
    "/price-submissions/{submission_id}/reject",
    "supplier-prices reject",
    form=Form(
        "price-submission",
        "Reject the prices",
        lambda done: done.outcome,
        when=lambda submission: submission.status == "waiting",
    ),
)
def reject_prices(call: Call, submission_id: Id, body: Rejection) -> Submission:
    """Reject prices that wait for approval, and tell the supplier why"""
    return submissions.reject(call.gateway, submission_id, body.reason)


@routes.change(
    "/partners/{partner}/price-approval",
    "supplier-prices approval",
    form=Form(
        "partner",
        "Set which prices need approval",
        lambda chosen: f"{'All' if chosen.approve_prices else 'Only implausible'} prices wait for approval.",
        labels={"always": "All its prices wait for approval"},
    ),
)
def set_price_approval(call: Call, partner: Key, body: PriceApproval) -> SupplierOptions:
    """Say whether all the prices that this supplier sends wait for a coordinator"""
    return require_price_approval(call.gateway, partner, always=body.always)
