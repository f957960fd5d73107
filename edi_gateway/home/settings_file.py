"""The `gateway.toml` that `init` writes. It is made from the settings themselves, so it cannot drift."""

import inspect
from collections.abc import Iterator

from pydantic import BaseModel

from edi_gateway.basics.toml_writing import toml_value
from edi_gateway.home.settings import Settings


def default_settings_file() -> str:
    lines = ["# EDI Gateway settings. Each line shows its default; remove the # to change it.", ""]
    return "\n".join([*lines, *_table(Settings(), ""), ""])


def _table(model: BaseModel, path: str) -> Iterator[str]:
    sections: list[tuple[str, str, BaseModel]] = []
    for name, field in type(model).model_fields.items():
        value = getattr(model, name)
        if isinstance(value, BaseModel):
            sections.append((f"[{path}{name}]", name, value))
        elif isinstance(value, tuple) and value and isinstance(value[0], BaseModel):
            sections.append((f"[[{path}{name}]]", name, value[0]))
        elif not isinstance(value, dict):
            yield f"# {name} = {toml_value(value)}" + (
                f"  # {field.description}" if field.description else ""
            )
    for heading, name, section in sections:
        yield ""
        yield from (f"# {line}" for line in inspect.cleandoc(type(section).__doc__ or "").splitlines())
        # A table that is all or nothing, or a list of them, would change meaning by standing there empty.
        whole = heading.startswith("[[") or any(f.is_required() for f in type(section).model_fields.values())
        yield f"# {heading}" if whole else heading
        yield from _table(section, f"{path}{name}.")
