"""The people who sign in by name."""

from collections.abc import Iterable

from starlette.responses import Response

from edi_gateway.access.people import PersonView, Status, list_people, show_person
from edi_gateway.desk.links import link_to
from edi_gateway.desk.standing import Standing
from edi_gateway.desk.words import sentence
from edi_gateway.web.console.html_tables import Table
from edi_gateway.web.console.operations import offers
from edi_gateway.web.console.routing import Routes
from edi_gateway.web.console.visit import Visit

routes = Routes()

STATUSES: dict[Status, Standing] = {
    "invited": Standing("Invited", "wait"),
    "expired": Standing("Invitation expired", "bad"),
    "active": Standing("Active", "good"),
    "disabled": Standing("Disabled", "plain"),
}


@routes.place("people")
@routes.page("/people", role="admin")
def show_people(visit: Visit) -> Response:
    people = people_table(list_people(visit.gateway, partner=visit.query.shown("partner") or None))
    return visit.page("people.html", people=people, offers=offers(visit, "people"))


@routes.place("person")
@routes.page("/people/{name}", role="admin")
def show(visit: Visit, name: str) -> Response:
    person = show_person(visit.gateway, name)
    values = {"status": STATUSES[person.status], "code": _code(person)}
    return visit.page(
        "person.html", person=person, offers=offers(visit, "person", person, name=name), **values
    )


def people_table(people: Iterable[PersonView]) -> Table:
    return Table(
        ("Name", "Role", "Status", "One-time code"),
        (
            (
                link_to("person", p.name, p.name),
                f"Supplier {p.partner}" if p.partner else sentence(p.role),
                STATUSES[p.status],
                _code(p),
            )
            for p in people
        ),
    )


def _code(person: PersonView) -> str:
    return ("Set up" if person.has_code else "None") + (", required" if person.code_required else "")
