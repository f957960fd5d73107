"""Intervals as customers download them: Green Button XML, a portal's CSV, or a zip of either."""

import io
import zipfile
import zlib
from pathlib import PurePosixPath

from edi_gateway.basics.errors import InputError
from edi_gateway.feeds.converted import Converted
from edi_gateway.feeds.feed import Options
from edi_gateway.feeds.parser import shown
from edi_gateway.home.gateway import Gateway
from edi_gateway.imports.espi import MAX_BYTES, is_xml
from edi_gateway.imports.green_button import from_green_button
from edi_gateway.imports.portal_intervals import from_portal


def convert(gateway: Gateway, content: bytes, name: str, options: Options) -> Converted | None:
    """None if the file is none of these."""
    if is_xml(content):
        return from_green_button(gateway, {name: content}, name, options)
    if (files := _unzipped(content, name)) is None:
        return from_portal(gateway, content, name, options)
    used = {file: text for file, text in files.items() if file.lower().endswith(".xml")}
    if used:
        converted = from_green_button(gateway, used, name, options)
    else:
        tables = {
            file: from_portal(gateway, text, file, options)
            for file, text in files.items()
            if file.lower().endswith((".csv", ".xlsx"))
        }
        electric = {file: table for file, table in tables.items() if table and table.records}
        if len(electric) != 1:
            raise InputError(
                f"{name} is a zip archive with no Green Button XML and {len(electric)} portal files of electric "
                "usage; unpack it, and load each file by itself"
            )
        ((file, converted),) = electric.items()
        used = {file: files[file]}
    for file in files:
        if file not in used:
            converted.warn(f"{name}: its file {shown(file)} was skipped")
    return converted


def _unzipped(content: bytes, name: str) -> dict[str, bytes] | None:
    """None unless it is a zip archive, and not a workbook."""
    if not content.startswith(b"PK\x03\x04"):
        return None
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            if {"[Content_Types].xml", "xl/workbook.xml", "mimetype"} & set(archive.namelist()):
                return None
            members = [
                each
                for each in archive.infolist()
                if not each.is_dir() and not PurePosixPath(each.filename).name.startswith(".")  # a Mac's own
            ]
            if sum(each.file_size for each in members) > MAX_BYTES:
                raise InputError(f"{name} unpacks to more than {MAX_BYTES:,} bytes; load each file by itself")
            if len({each.filename for each in members}) < len(members):
                raise zipfile.BadZipFile
            return {_printable(each.filename): archive.open(each).read(MAX_BYTES) for each in members}
    except InputError:
        raise
    except (zipfile.BadZipFile, zlib.error, RuntimeError, EOFError, OSError, ValueError):
        raise InputError(
            f"{name} is a damaged or password-protected zip archive or workbook; download or save it again"
        ) from None


def _printable(name: str) -> str:
    return "".join(character if character.isprintable() else "?" for character in name)
