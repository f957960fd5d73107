"""The documentation page, made here from the OpenAPI document so that it needs no script and no internet."""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

from jinja2 import Environment, StrictUndefined
from markupsafe import Markup, escape

Schema = dict[str, Any]

_FORMATS = {"date": "date", "date-time": "time", "binary": "file"}
_DECIMAL = re.compile(r"\[0-9\]\{1,\d+\}\(\\\.|\\d\*")  # in the pattern of a decimal, as ours or pydantic's


class _Field(NamedTuple):
    name: str
    type: Markup
    required: bool
    description: str


def reference_page(document: Schema) -> str:
    groups: dict[str, list[Schema]] = {}
    for path, methods in document["paths"].items():
        for method, operation in methods.items():
            groups.setdefault(operation["tags"][0], []).append(_operation(document, method, path, operation))
    shapes = document["components"]["schemas"]
    environment = Environment(
        autoescape=True, undefined=StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    environment.filters["prose"] = _prose
    return environment.from_string(Path(__file__).with_name("reference.html").read_text()).render(
        info=document["info"],
        groups=groups,
        shapes={name: list(_fields(shape)) for name, shape in shapes.items() if _has_entry(name, shape)},
        choices={name: _type(shape) for name, shape in shapes.items() if "enum" in shape},
    )


def _operation(document: Schema, method: str, path: str, operation: Schema) -> Schema:
    def resolved(schema: Schema) -> Schema:
        found: Schema = document["components"]["schemas"].get(_name(schema), schema)
        return found

    parameters = [_parameter(each) for each in operation.get("parameters", ())]
    body = next(iter(operation.get("requestBody", {}).get("content", {}).items()), None)
    status, success = next(iter(operation["responses"].items()))
    media_type, reply = next(iter(success["content"].items()))
    if _name(reply["schema"]).startswith("Page_"):
        gives = Markup("a page of {}").format(
            _type(resolved(reply["schema"])["properties"]["items"]["items"])
        )
    else:
        gives = _type(reply["schema"]) if media_type == "application/json" else escape(media_type)
    return {
        "id": operation["operationId"],
        "method": method.upper(),
        "path": path,
        "summary": operation["summary"],
        "description": operation.get("description", ""),
        "roles": operation.get("x-roles", ["anyone"]),
        "parameters": parameters,
        "body_type": body and body[0],
        "body": list(_fields(resolved(body[1]["schema"]))) if body else [],
        "status": status,
        "gives": gives,
    }


def _parameter(parameter: Schema) -> _Field:
    """One that may be null is simply left out."""
    schema = parameter["schema"]
    kind = Markup("header") if parameter["in"] == "header" else _type(schema.get("anyOf", [schema])[0])
    return _Field(parameter["name"], kind, parameter.get("required", False), _notes(schema | parameter))


def _has_entry(name: str, shape: Schema) -> bool:
    return "properties" in shape and not name.startswith(("Page_", "Body_"))


def _fields(shape: Schema) -> Iterator[_Field]:
    for name, schema in shape.get("properties", {}).items():
        yield _Field(name, _type(schema), name in shape.get("required", ()), _notes(schema))


def _notes(schema: Schema) -> str:
    default = schema.get("default")
    shown = default not in (None, "", [], {}) and not isinstance(default, dict | bool)
    return f"{schema.get('description', '')}{f' Default: `{default}`.' if shown else ''}".strip()


def _name(schema: Schema) -> str:
    return str(schema.get("$ref", "")).rpartition("/")[2]


def _type(schema: Schema) -> Markup:
    if name := _name(schema):
        return Markup('<a href="#shape-{0}">{0}</a>').format(name)
    if options := schema.get("anyOf") or schema.get("oneOf"):
        return Markup(" or ").join(dict.fromkeys(_type(option) for option in options))
    if values := schema.get("enum") or ([schema["const"]] if "const" in schema else None):
        return Markup(", ").join(Markup("<code>{}</code>").format(value) for value in values)
    if schema.get("type") == "array":
        return Markup("list of {}").format(_type(schema.get("items", {})))
    if isinstance(values := schema.get("additionalProperties"), dict):
        return Markup("object of {} values").format(_type(values))
    if "contentMediaType" in schema:
        return Markup("file")
    if _DECIMAL.search(schema.get("pattern", "")):
        return Markup("decimal string")
    return escape(_FORMATS.get(schema.get("format", ""), schema.get("type", "anything")))


def _prose(text: str) -> Markup:
    """The only Markdown in our descriptions is `code`."""
    return Markup(re.sub(r"`([^`]+)`", r"<code>\1</code>", str(escape(text))))
