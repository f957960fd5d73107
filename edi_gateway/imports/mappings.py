"""Listing, adding and removing the home's mappings."""

import os
from dataclasses import dataclass
from pathlib import Path
from tempfile import NamedTemporaryFile

from edi_gateway.basics.errors import InputError
from edi_gateway.feeds.mapping import FOLDER, Mapping, names_in, path_of, read_mapping, stored_mapping
from edi_gateway.home.gateway import Gateway
from edi_gateway.imports.importing import feed_of
from partners.transports.folder import sync_folder


@dataclass(frozen=True)
class MappingView:
    name: str
    kind: str | None
    description: str
    files: str | None  # the names that it takes in the feeds folder
    fault: str | None = None  # why it cannot be used, if it was edited by hand


def list_mappings(gateway: Gateway) -> list[MappingView]:
    views = []
    for name in names_in(gateway.home):
        try:
            views.append(_view(checked_mapping(gateway, name)))
        except InputError as error:
            views.append(MappingView(name, None, "", None, str(error)))
    return views


def checked_mapping(gateway: Gateway, name: str) -> Mapping:
    return _checked(stored_mapping(gateway.home, name))


def mapping_file(gateway: Gateway, name: str) -> bytes:
    return path_of(gateway.home, name).read_bytes()


def add_mapping(gateway: Gateway, content: bytes, file_name: str) -> MappingView:
    """It replaces one of the same name. Earlier loads are not affected."""
    mapping, folder = _checked(read_mapping(content, file_name)), gateway.home / FOLDER
    folder.mkdir(exist_ok=True)
    with gateway.write(), NamedTemporaryFile(dir=folder, prefix=".", delete=False) as draft:
        draft.write(content)
        draft.flush()
        os.fchmod(draft.fileno(), 0o644)
        os.fsync(draft.fileno())
        Path(draft.name).replace(folder / f"{mapping.name}.toml")
    sync_folder(folder)
    return _view(mapping)


def remove_mapping(gateway: Gateway, name: str) -> None:
    with gateway.write():  # as every change is, which also puts a command in the audit log
        path_of(gateway.home, name).unlink()


def _checked(mapping: Mapping) -> Mapping:
    try:
        feed = feed_of(mapping.kind)
    except InputError as error:
        raise InputError(f"mapping {mapping.name}: {error}") from None
    mapping.check(feed.columns)
    return mapping


def _view(mapping: Mapping) -> MappingView:
    return MappingView(mapping.name, mapping.kind, mapping.description, mapping.files)
