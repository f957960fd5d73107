"""The form of every declared operation: offering it on its page, and answering it when it is sent."""

import inspect
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

from starlette.responses import Response

from edi_gateway.access.tokens import Role
from edi_gateway.basics.errors import InputError
from edi_gateway.desk.links import Link
from edi_gateway.web.api.call import Call
from edi_gateway.web.api.operation import Form, Notice, Operation, Place
from edi_gateway.web.api.routes import OPERATIONS
from edi_gateway.web.console.inputs import Input, Inputs
from edi_gateway.web.console.rendering import path_of
from edi_gateway.web.console.replies import laid_out
from edi_gateway.web.console.routing import Action, FormPage, do_once, finish
from edi_gateway.web.console.visit import Visit


@dataclass(frozen=True)
class OperationForm:
    operation: Operation
    form: Form
    inputs: Inputs

    @property
    def role(self) -> Role:
        return "supplier" if self.form.in_portal else self.operation.role

    def path_below(self, page_path: str) -> str:
        end = self.form.at
        if end is None:
            route = self.operation.path  # "/accounts/{account}/deposit/release" gives "deposit-release"
            end = route.rpartition("}/" if "}" in route else "/")[2].replace("/", "-")
        return f"{page_path.rstrip('/')}/{end}".rstrip("/")

    def action(self, page: FormPage) -> Action:
        path = self.path_below(page.path)
        return Action(path, self._answer, self.role, page.page, page.fixed)

    def _answer(self, visit: Visit, **from_address: Any) -> Response:
        try:
            values = self.inputs.read(visit.form, from_address | visit.given)
            call = Call(visit.gateway, visit.session.caller, visit.address)
            if self.form.preview and not visit.form["confirmed"]:
                return self._show(visit, self.form.preview(call, **values), confirming=True)
            return self._perform(visit, call, values)
        except InputError as error:
            files = [each.name for each in self.inputs.all if each.control == "file"]
            if files and not visit.form.errors and error.field not in [each.name for each in self.inputs.all]:
                error.field = files[0]
            raise

    def _perform(self, visit: Visit, call: Call, values: dict[str, Any]) -> Response:
        replies = []

        def do() -> Notice:
            replies.append(reply := self.operation.perform(call, values))
            if self.form.says is None:
                return Notice("That was done already, and its result is not shown twice.", tone="wait")
            said = self.form.says(reply)
            notice = Notice(said) if isinstance(said, str) else said
            then = notice.then
            return replace(notice, then=path_of(then.target, then.key)) if isinstance(then, Link) else notice

        secrets = [each.name for each in self.inputs.all if each.secret]
        notice = do_once(visit, do, one_commit=self.operation.one_commit, secrets=secrets)
        if replies and self.form.says is None:
            return self._show(visit, replies[0], confirming=False)
        return finish(visit, notice)

    def _show(self, visit: Visit, reply: object, *, confirming: bool) -> Response:
        facts, tables = laid_out(reply)
        asked = [(each.label, visit.form.shown(each.name)) for each in self.inputs.all if not each.secret]
        return visit.html(
            "reply.html", 200, form=self.form, confirming=confirming, asked=asked, facts=facts, tables=tables
        )


_EVERY_FORM = [OperationForm(each, form, Inputs(each, form)) for each in OPERATIONS for form in each.forms]
FORMS = [each for each in _EVERY_FORM if not each.form.in_portal]
PORTAL_FORMS = [each for each in _EVERY_FORM if each.form.in_portal]


@dataclass(frozen=True)
class Offer:
    """A form as one page shows it."""

    path: str
    button: str
    topic: str
    help: str
    filled: dict[str, object]
    inputs: list[Input]  # those that are left to type
    suggested: Mapping[str, object]
    previewed: bool
    placed: bool


def offers(visit: Visit, place: Place, thing: object = None, /, **filled: object) -> dict[str, Offer]:
    """The page's forms that suit its thing and the visitor's role, by the name of their operation."""
    return {
        each.operation.name: _offer(each, visit, thing, {**filled, **each.form.fills(thing), **visit.given})
        for each in _EVERY_FORM
        if each.form.on == place and visit.may(each.role) and each.form.when(thing)
    }


def _offer(each: OperationForm, visit: Visit, thing: object, filled: dict[str, object]) -> Offer:
    summary, _, description = (inspect.getdoc(each.operation.function) or "").partition("\n\n")
    return Offer(
        path=each.path_below(visit.path),
        button=each.form.button,
        topic=each.operation.topic,
        help=" ".join(f"{summary}. {description}".split()),
        filled={field.name: filled[field.name] for field in each.inputs.all if field.name in filled},
        inputs=[field for field in each.inputs.all if field.name not in filled],
        suggested=each.form.suggests(thing),
        previewed=each.form.preview is not None,
        placed=each.form.placed,
    )
