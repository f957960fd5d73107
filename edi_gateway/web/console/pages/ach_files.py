"""The ACH files that pay suppliers, and what the bank said of them."""

from starlette.responses import Response

from edi_gateway.desk.links import link_to
from edi_gateway.desk.remittances import advice_links
from edi_gateway.desk.standing import standing
from edi_gateway.market.bank import files
from edi_gateway.web.console.html_tables import Table
from edi_gateway.web.console.operations import offers
from edi_gateway.web.console.routing import Routes
from edi_gateway.web.console.visit import Visit

routes = Routes()


@routes.place("ach-files")
@routes.page("/ach-files")
def show_ach_files(visit: Visit) -> Response:
    found = Table(
        ("File", "Made", "Status", "#Entries", "#Not paid", "$Total"),
        (
            (
                *(link_to("ach-file", f.name), f.dated, standing(f.status)),
                *(len(f.entries), sum(bool(e.returned) for e in f.entries), f.total),
            )
            for f in files.list_ach_files(visit.gateway, visit.limit - 1)
        ),
    )
    return visit.page("ach_files.html", files=found, offers=offers(visit, "ach-files"))


@routes.place("ach-file")
@routes.page("/ach-files/file/{name}")
def show_ach_file(visit: Visit, name: str) -> Response:
    file = files.show_ach_file(visit.gateway, name)
    with visit.gateway.read() as work:
        advices = advice_links(work, [entry.reference for entry in file.entries])
    entries = Table(
        ("Supplier", "820", "=ACH trace", "Status", "$Amount"),
        (
            (
                e.partner and link_to("partner", e.partner),
                advices.get(e.reference, e.reference),
                e.ach_trace,
                standing("returned", e.code and f"Returned, {e.code}")
                if e.code
                else standing("rejected" if e.returned else file.status),
                e.amount,
            )
            for e in file.entries
        ),
    )
    return visit.page(
        "ach_file.html", file=file, entries=entries, offers=offers(visit, "ach-file", file, name=file.name)
    )
