"""An operation's request as the fields of a form, and what was typed in them as that request."""

import inspect
import io
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from enum import Enum
from types import NoneType, UnionType
from typing import Annotated, Any, Literal, Union, get_args, get_origin

from fastapi import UploadFile
from pydantic import BaseModel, TypeAdapter, ValidationError
from pydantic.fields import FieldInfo

from edi_gateway.basics.errors import InputError
from edi_gateway.feeds import numbers
from edi_gateway.feeds.parser import CellError
from edi_gateway.web.api.fields import Body
from edi_gateway.web.api.operation import Form, Operation
from edi_gateway.web.console import forms
from edi_gateway.web.console.forms import Typed, label

Control = Literal["text", "lines", "number", "whole", "date", "checkbox", "select", "file", "ids"]

_CONTROLS: dict[object, Control] = {
    str: "text",
    Decimal: "number",
    int: "whole",
    date: "date",
    bool: "checkbox",
    UploadFile: "file",
    list: "ids",
}
_LONGEST_LINE = 1024  # text that may be longer gets a box of several lines
_NUMBER = numbers.number(8)


@dataclass(frozen=True)
class Input:
    name: str
    parameter: str  # of the operation's function: this input, or the model that it is a field of
    label: str
    hint: str
    control: Control
    choices: tuple[str, ...]
    required: bool
    default: object
    secret: bool  # never shown again, nor stored with the form's key


class Inputs:
    def __init__(self, operation: Operation, form: Form) -> None:
        self._parameters = list(inspect.signature(operation.function).parameters.values())[1:]
        self.all = [each for parameter in self._parameters for each in _inputs_of(parameter, form)]
        self.all.sort(key=lambda each: each.name == "reason")  # it is asked for last
        if unknown := {*form.labels, *form.hints, *form.choices} - {each.name for each in self.all}:
            raise TypeError(f"the form of {operation.name} names {sorted(unknown)}, which it does not take")

    def read(self, typed: Typed, from_address: Mapping[str, Any]) -> dict[str, Any]:
        """The function's arguments, checked as the API checks them. Each fault is marked on `typed`."""
        given: dict[str, dict[str, Any]] = {parameter.name: {} for parameter in self._parameters}
        for each in self.all:
            try:
                value = _value_of(each, typed, str(from_address.get(each.name, typed[each.name])))
            except (CellError, InputError) as error:
                typed.errors[each.name] = str(error)
                continue
            if value is not None:
                given[each.parameter][each.name] = value
        arguments = {p.name: _checked(p, given[p.name], typed) for p in self._parameters}
        if typed.errors:
            labels = {each.name: each.label for each in self.all if each.control != "ids"}
            raise InputError(
                "; ".join(
                    f"{labels[n]}: {fault}" if n in labels else fault for n, fault in typed.errors.items()
                )
            )
        return arguments


def _inputs_of(parameter: inspect.Parameter, form: Form) -> Iterator[Input]:
    annotation = parameter.annotation
    if _is_model(annotation):
        fields, secret = annotation.model_fields, not issubclass(annotation, Body)
    elif parameter.default is parameter.empty:
        fields, secret = {parameter.name: FieldInfo.from_annotation(annotation)}, False
    else:
        fields, secret = (
            {parameter.name: FieldInfo.from_annotated_attribute(annotation, parameter.default)},
            False,
        )
    for name, field in fields.items():
        kind = _bare(field.annotation)
        choices = tuple(form.choices.get(name) or _choices_of(kind))
        control = "select" if choices else _CONTROLS.get(get_origin(kind) or kind)
        if control is None or (control == "ids" and _bare(get_args(kind)[0]) is not int):
            raise TypeError(f"a form has no control for {name}, which is a {kind}")
        if control == "text" and any(
            getattr(rule, "max_length", 0) > _LONGEST_LINE for rule in field.metadata
        ):
            control = "lines"
        yield Input(
            name=name,
            parameter=parameter.name,
            label=form.labels.get(name) or label(name),
            hint=form.hints.get(name, field.description or ""),
            control=control,
            choices=choices,
            required=field.is_required(),
            default=None if field.is_required() else field.default,
            secret=secret,
        )


def _is_model(annotation: Any) -> bool:
    return isinstance(annotation, type) and issubclass(annotation, BaseModel)


def _bare(annotation: Any) -> Any:
    """The type without its rules, and without None."""
    if get_origin(annotation) is Annotated:
        return _bare(get_args(annotation)[0])
    if get_origin(annotation) in (Union, UnionType):
        kinds = [each for each in get_args(annotation) if each is not NoneType]
        return _bare(kinds[0]) if len(kinds) == 1 else annotation
    return annotation


def _choices_of(kind: Any) -> tuple[str, ...]:
    if isinstance(kind, type) and issubclass(kind, Enum):
        return tuple(each.value for each in kind)
    return get_args(kind) if get_origin(kind) is Literal else ()


def _value_of(each: Input, typed: Typed, text: str) -> object:
    """As JSON would carry it, from the ways that people type it: $1,200 or 4/14/2022. Blank is None."""
    if each.control == "checkbox":
        return bool(text)
    if each.control == "ids":
        return typed.selected(each.name)
    if each.control == "file":
        upload = typed.upload(each.name)
        return UploadFile(io.BytesIO(upload.content), filename=upload.name)
    if not text.strip():
        if each.required:
            raise CellError("this is needed")
        return None
    match each.control:
        case "number":
            return _decimal_text(_NUMBER(text))
        case "whole":
            return forms.whole(text)
        case "date":
            return forms.day(text).isoformat()
        case "select":
            return forms.one_of(each.choices)(text)
        case "lines":
            return text.replace("\r\n", "\n")
        case _:
            return text if each.secret else text.strip()


def _decimal_text(number: Decimal) -> str:
    """With cents, and with any further digits that are not zero."""
    whole, _, fraction = f"{number:.8f}".partition(".")
    return f"{whole}.{fraction.rstrip('0'):0<2}"


def _checked(parameter: inspect.Parameter, given: Mapping[str, Any], typed: Typed) -> object:
    try:
        if _is_model(parameter.annotation):
            return parameter.annotation.model_validate(given)
        if parameter.name not in given:
            return parameter.default
        if isinstance(value := given[parameter.name], UploadFile):
            return value
        return TypeAdapter(parameter.annotation).validate_python(value)
    except ValidationError as error:
        for fault in error.errors():
            name = str(fault["loc"][0]) if fault["loc"] else parameter.name
            typed.errors.setdefault(name, fault["msg"].removeprefix("Value error, "))
        return None
