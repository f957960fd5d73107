"""A partner's profile as a form: filled in, previewed, and saved by the API's own operation."""

from dataclasses import replace

from starlette.responses import Response

from edi_gateway.basics.errors import InputError
from edi_gateway.exchange.partners import SavedPartner, profile_file, show_partner
from edi_gateway.web.api.call import Call
from edi_gateway.web.api.operation import Notice
from edi_gateway.web.api.routes import partners as api
from edi_gateway.web.console.profile_form import ProfileForm
from edi_gateway.web.console.rendering import path_of
from edi_gateway.web.console.routing import Routes, do_once, finish
from edi_gateway.web.console.visit import Visit

routes = Routes()

(_SAVE,) = (each for each in api.routes.operations if each.function is api.save_partner)


@routes.page("/new-partner", "admin")
def show_new(visit: Visit) -> Response:
    return _page(visit, None, _form(visit, None))


@routes.page("/partners/{partner}/profile", "admin")
def show(visit: Visit, partner: str) -> Response:
    return _page(visit, partner, _form(visit, partner))


@routes.page("/partners/{partner}/profile.toml")
def download(visit: Visit, partner: str) -> Response:
    return visit.download(f"{partner}.toml", profile_file(show_partner(visit.gateway, partner)).encode())


@routes.action("/new-partner", show_new, "admin")
def add(visit: Visit) -> Response:
    return _save(visit, None)


@routes.action("/partners/{partner}/profile", show, "admin")
def change(visit: Visit, partner: str) -> Response:
    return _save(visit, partner)


def _form(visit: Visit, partner: str | None) -> ProfileForm:
    return ProfileForm(visit.gateway, partner, visit.form if visit.sent_to else None)


def _page(visit: Visit, partner: str | None, form: ProfileForm) -> Response:
    return visit.page(
        "profile.html", form=form, view=show_partner(visit.gateway, partner) if partner else None
    )


def _save(visit: Visit, partner: str | None) -> Response:
    form = _form(visit, partner)

    def do() -> Notice:
        saved = _SAVE.perform(
            Call(visit.gateway, visit.session.caller), {"partner": profile.id, "profile": profile}
        )
        assert isinstance(saved, SavedPartner)
        return replace(api.saved_notice(saved), then=path_of("partner", profile.id))

    with visit.gateway.write():  # so that nothing changes between the comparison and the saving
        if partner is None and (taken := visit.form["id"].strip()) in visit.partner_ids():
            raise InputError(f"there is already a partner {taken}; change it on its own page", field="id")
        profile = form.read()
        notice = do_once(visit, do, secrets=("bank.account", "bank.tax_id")) if form.confirmed else None
    return finish(visit, notice) if notice else _page(visit, partner, form)
