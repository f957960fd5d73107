"""The public surface of the installed release, as facts about each of its parts.

A later release must keep every fact, and may add more. But a fact that starts with `requires` is a demand on the
caller, so there it is the reverse: one may go, and none may be added to a part that was there.
"""

import dataclasses
import inspect
import json
import re
import subprocess
import sys
from collections import defaultdict
from importlib import import_module
from pathlib import Path
from tempfile import TemporaryDirectory
from urllib.request import ProxyHandler, build_opener

import typer

from edi_gateway.cli import app

from .command import IS_FIRST_RELEASE, RECORDED, call
from .tour import tour

FILE = RECORDED / "surface.json"
_FEEDS = "cycles accounts prices balances reads payments intervals profiles losses system-load"
# What docs/tariffs.md names, and the classes that those return.
_PRICING = (
    "TariffBook Usage PricingError ServiceTerms Charge check_charges price_part whole split Quote Line Part"
)


def breaks(recorded, current):
    """What would stop a program that was written against `recorded`."""
    found = []
    for part, facts in recorded.items():
        if part not in current:
            found.append(f"{part} is gone")
            continue
        before, now = set(facts), set(current[part])
        found += [
            f"{part} has lost: {fact}" for fact in sorted(before - now) if not fact.startswith("requires ")
        ]
        found += [f"{part} now {fact}" for fact in sorted(now - before) if fact.startswith("requires ")]
    return found


def _commands_under(command, ctx, path=()):
    yield path, command
    if hasattr(command, "list_commands"):
        for name in command.list_commands(ctx):
            yield from _commands_under(command.get_command(ctx, name), ctx, (*path, name))


def _all_commands():
    root = typer.main.get_command(app)
    return dict(_commands_under(root, typer.Context(root)))


def commands(folder):
    for path, command in _all_commands().items():
        facts, arguments = [], 0
        for parameter in command.params:
            if parameter.param_type_name == "argument":
                arguments += 1
                names = [f"argument {arguments}"]
            else:
                names = [name if parameter.is_flag else f"{name} VALUE" for name in parameter.opts]
            choices = parameter.type_descriptor.choices or () if parameter.type_descriptor.is_choice else ()
            facts += names + parameter.secondary_opts
            facts += [f"{name} can be {getattr(each, 'value', each)}" for name in names for each in choices]
            facts += [f"${parameter.envvar}"] if parameter.envvar else []
            facts += [f"requires {names[0]}"] if parameter.required else []
        yield " ".join(("edi-gateway", *path)), facts


def json_keys(folder):
    known, keys = _all_commands(), defaultdict(list)
    for words, value in tour(folder):
        words = words[2:] if words[0].startswith("--") else words
        name = words[:2] if tuple(words[:2]) in known else words[:1]
        keys[" ".join(name)] += _keys_of(value)
    return keys.items()


def _keys_of(value, path=""):
    if isinstance(value, dict):
        for key, inner in value.items():
            yield f"{path}.{key}"
            yield from _keys_of(inner, f"{path}.{key}")
    elif isinstance(value, list):
        for inner in value:
            yield from _keys_of(inner, f"{path}[]")
    elif value is not None:
        yield f"{path}: {type(value).__name__}"


def routes(folder):
    document = _openapi(folder)
    for path, methods in document["paths"].items():
        for method, route in methods.items():
            name, facts = f"{method.upper()} {path}", []
            for each in route.get("parameters", ()):
                label = f"{each['in']} {each['name']}"
                facts += [
                    label,
                    *(fact for _, some in _schema(each["schema"], document, label) for fact in some),
                ]
                facts += [f"requires {label}"] if each.get("required") else []
            body = route.get("requestBody", {})
            facts += ["requires a body"] if body.get("required") else []
            for media, content in body.get("content", {}).items():
                facts.append(f"takes {media}")
                yield from _inputs(f"{name} request", content.get("schema", {}), document)
            for status, response in route["responses"].items():
                for media, content in response.get("content", {}).items():
                    facts.append(f"gives {status} {media}")
                    # Every route's errors have one shape, which is recorded once.
                    fields = [
                        fact for _, some in _schema(content.get("schema", {}), document) for fact in some
                    ]
                    part = f"{name} response" if status < "400" or path == "/healthz" else "an error response"
                    yield part, [fact for fact in fields if not fact.startswith("requires ")]
            yield name, facts


def _openapi(folder):
    command = [
        sys.executable,
        "-m",
        "edi_gateway",
        "--home",
        folder / "served",
        "demo",
        "--serve",
        "--port",
        "0",
    ]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as server:
        try:
            address = next(
                found[0] for line in server.stdout if (found := re.search(r"http://[\d.:]+", line))
            )
            with build_opener(ProxyHandler({})).open(f"{address}/openapi.json", timeout=120) as response:
                return json.load(response)
        finally:
            server.terminate()


def _inputs(name, schema, document):
    """Each object is a part of its own, so that a new optional one may have required fields."""
    return ((f"{name} {path}".strip(), facts) for path, facts in _schema(schema, document))


def _schema(schema, document, path="", owner="", within=()):
    """Yield the facts of a JSON schema, each list with the path of the object that it belongs to."""
    if reference := schema.get("$ref"):
        if reference not in within:
            target = document
            for step in reference.split("/")[1:]:
                target = target[step]
            yield from _schema(target, document, path, owner, (*within, reference))
        return
    values = schema.get("enum", [schema["const"]] if "const" in schema else [])
    yield owner, [f"{path} can be {value}" for value in values]
    if schema.get("type", "null") not in ("null", "object", "array"):
        yield owner, [f"{path}: {schema['type']}"]
    for option in (*schema.get("anyOf", ()), *schema.get("oneOf", ()), *schema.get("allOf", ())):
        yield from _schema(option, document, path, owner, within)
    for inner in (schema.get("items"), *schema.get("prefixItems", ())):
        if isinstance(inner, dict):
            yield from _schema(inner, document, f"{path}[]", owner, within)
    for inner in (schema.get("additionalProperties"), *schema.get("patternProperties", {}).values()):
        if isinstance(inner, dict):
            yield from _schema(inner, document, f"{path}.*", owner, within)
    for key, inner in schema.get("properties", {}).items():
        yield (
            path,
            [f"{path}.{key}", *([f"requires {path}.{key}"] if key in schema.get("required", ()) else [])],
        )
        yield from _schema(inner, document, f"{path}.{key}", path, within)


def feeds(folder):
    for kind in _FEEDS.split():
        columns = re.findall(r"^  (\w+) +(yes|no)\b", call("template", kind, "--explain")[1], re.MULTILINE)
        yield (
            kind,
            [name for name, _ in columns]
            + [f"requires {name}" for name, needed in columns if needed == "yes"],
        )


def settings(folder):
    module = import_module("edi_gateway.settings" if IS_FIRST_RELEASE else "edi_gateway.home.settings")
    models = {
        "gateway.toml": module.Settings,
        "partner profile": import_module("partners.profile").PartnerProfile,
    }
    for name, model in models.items():
        document = model.model_json_schema()
        yield from _inputs(name, document, document)


def python_names(folder):
    documents = import_module("transactions.documents")
    documented = {
        "transactions": import_module("transactions").__all__,
        "transactions.documents": [
            name for name, each in vars(documents).items() if dataclasses.is_dataclass(each)
        ],
        "edi_gateway.pricing": _PRICING.split(),
    }
    for module, names in documented.items():
        for name in names:
            if (thing := getattr(import_module(module), name, None)) is None:
                continue
            yield f"{module}.{name}", _signature(thing)
            if inspect.isclass(thing):
                ours = [base for base in thing.__mro__ if base.__module__ != "builtins"]
                members = {key for base in ours for key in (*vars(base), *inspect.get_annotations(base))}
                for member in (key for key in members if not key.startswith("_")):
                    yield f"{module}.{name}", [f".{member}"]
                    if inspect.isroutine(method := getattr(thing, member, None)):
                        yield f"{module}.{name}.{member}", _signature(method)


def _signature(thing):
    if not (inspect.isroutine(thing) or inspect.isclass(thing)):
        return []
    try:
        parameters = inspect.signature(thing).parameters.values()
    except ValueError:  # an exception with no constructor of its own
        return []
    facts = []
    for place, each in enumerate(parameters, 1):
        if each.kind in (each.VAR_POSITIONAL, each.VAR_KEYWORD):
            facts.append(each.kind.description)
            continue
        facts += [f"{each.name}="] if each.kind != each.POSITIONAL_ONLY else []
        facts += [f"argument {place} is {each.name}"] if each.kind != each.KEYWORD_ONLY else []
        facts += [f"requires {each.name}"] if each.default is each.empty else []
    return facts


AREAS = {area.__name__: area for area in (commands, json_keys, routes, feeds, settings, python_names)}


def survey(area, folder):
    parts = defaultdict(set)
    for part, facts in AREAS[area](folder):
        parts[part].update(facts)
    return {part: sorted(parts[part]) for part in sorted(parts)}


if __name__ == "__main__":
    assert IS_FIRST_RELEASE, "run this with the first release's Python"
    with TemporaryDirectory() as name:
        text = json.dumps({area: survey(area, Path(name)) for area in AREAS}, indent=1)
    FILE.write_text(re.sub(r"\n   |\n  (?=\])", "", text) + "\n")  # a line for each part
