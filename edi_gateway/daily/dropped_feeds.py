"""Feeds that the CIS leaves in the home's `feeds` folder, each named after its kind or for a mapping."""

import hashlib
import logging
import re
from contextlib import suppress
from pathlib import Path

from edi_gateway.basics.clock import MAINE
from edi_gateway.basics.errors import InputError
from edi_gateway.exchange.storing import printable
from edi_gateway.exchange.tables import Sighting
from edi_gateway.exchange.visits import Visit, find_still_files, note_what_is_left
from edi_gateway.feeds.feed import Options
from edi_gateway.feeds.layout import MAX_BYTES
from edi_gateway.feeds.mapping import Mapping, names_in
from edi_gateway.home.exceptions import Trouble
from edi_gateway.home.faults import describe, is_the_items_fault
from edi_gateway.home.gateway import Gateway
from edi_gateway.home.work import Work
from edi_gateway.imports.importing import KINDS, Imported, import_feed
from edi_gateway.imports.mappings import checked_mapping
from edi_gateway.imports.rejected_rows import REJECTED
from partners.transports.base import Waiting
from partners.transports.folder import FolderInbox

_PLACE = "the feeds folder"  # as no partner's mailbox can be named
_EXCEL_LOCK = "~$"

log = logging.getLogger(__name__)


def load_dropped_feeds(gateway: Gateway) -> int:
    """Load those that are still, in the order of a first load and then by time. Say how many files."""
    folder = gateway.home / "feeds"
    if not (gateway.settings.exchange.home_folders and folder.is_dir()):
        return 0
    with gateway.database.lock("feeds"):
        files, mappings = _still_files(gateway, folder)
        loaded = sum(_load(gateway, folder, file, mappings) for file in files)
        _watch_what_is_left(gateway, folder)
        return loaded


def rehearse_dropped_feeds(gateway: Gateway, work: Work) -> tuple[list[str], list[str]]:
    """Load them in a commit that will be undone, and move none. Give those loaded, and why no other was."""
    folder, loaded, faults = gateway.home / "feeds", [], []
    if not (gateway.settings.exchange.home_folders and folder.is_dir()):
        return [], []
    files, mappings = _still_files(gateway, folder)
    for file in files:
        try:
            with work.all_or_nothing():
                if _import(gateway, folder, file, mappings):
                    loaded.append(printable(file.name))
        except Exception as error:
            faults.append(_why_not_loaded(file, error))
    return loaded, faults


def _watch_what_is_left(gateway: Gateway, folder: Path) -> None:
    """A link, or a transfer that never ended, must not pass for a day with no feed."""
    left = [file for file in FolderInbox(folder).listing() if not file.name.startswith(_EXCEL_LOCK)]
    with gateway.read() as work:
        if not (left or work.count(Sighting, Sighting.source == _PLACE)):
            return
    with gateway.write() as work:
        fix = "Leave the whole feed there as a plain file, under its final name, and delete this one."
        note_what_is_left(work, fix, [Visit(_PLACE, None, seen=dict.fromkeys(left, work.now))])


def _still_files(gateway: Gateway, folder: Path) -> tuple[list[Waiting], list[Mapping]]:
    visit = Visit("feeds", FolderInbox(folder))
    find_still_files([visit], gateway.settings.exchange.still_seconds, gateway.clock.now)
    if visit.fault:
        raise OSError(f"{folder}: {visit.fault}")
    order = [*KINDS, None]
    files = [file for file in visit.files if not file.name.startswith(_EXCEL_LOCK)]
    # If a mapping cannot be read, all the files wait: any of them may be one of its own.
    mappings = [checked_mapping(gateway, name) for name in names_in(gateway.home)] if files else []
    files.sort(key=lambda file: (order.index(_kind(file.name, mappings)), file.modified, file.name))
    return files, mappings


def _kind(name: str, mappings: list[Mapping]) -> str | None:
    plain = re.sub(r"[_ ]", "-", name.lower())
    named = (kind for kind in KINDS if re.match(f"{kind}(?![a-z])", plain))
    return next((mapping.kind for mapping in mappings if mapping.takes(name)), next(named, None))


def _options(name: str, kind: str, mappings: list[Mapping]) -> Options:
    """From a name such as payments-cents-0425.csv, or intervals-account-0100001_M1001.csv."""
    taking = [mapping.name for mapping in mappings if mapping.takes(name)]
    if len(taking) > 1:
        raise InputError(f"its name fits the mappings {' and '.join(taking)}; it must fit only one")
    cents = re.match(rf"{kind}[-_ ]cents(?![a-z])", name, re.IGNORECASE)
    whose = re.match(r"intervals[-_ ]account[-_ ]([^_. ]+)(?:_([^. ]+))?", name, re.IGNORECASE)
    account, meter = whose.groups() if whose else (None, None)
    return Options(next(iter(taking), None), bool(cents), account, meter)


def _load(gateway: Gateway, folder: Path, file: Waiting, mappings: list[Mapping]) -> bool:
    """The file is moved away last. If the process dies before that, loading it again changes nothing."""
    name = printable(file.name)
    stamp = hashlib.sha256(repr(file).encode()).hexdigest()[:6]
    kept_as = f"{file.modified.astimezone(MAINE):%Y%m%d-%H%M%S}-{stamp}-{name[-60:]}"
    try:
        if (result := _import(gateway, folder, file, mappings)) is None:
            return False
    except Exception as error:
        _flag(gateway, kept_as, _why_not_loaded(file, error))
        _put_away(folder / file.name, folder / "refused" / kept_as)
        return False
    if result.refused:  # the load has raised their exception
        rows = folder / "refused" / f"{Path(kept_as).stem}.csv"
        rows.parent.mkdir(exist_ok=True)
        rows.write_text(result.refused_rows, encoding="utf-8", newline="")
    if warnings := [each.message for each in result.problems if each.severity == "warning"]:
        kind = _kind(name, mappings) or ""
        _report_warnings(gateway, name, kind, warnings, folder / "warnings" / f"{Path(kept_as).stem}.txt")
    log.info("feed loaded", extra={"file": name, "loaded": result.loaded, "refused": result.refused})
    with suppress(FileNotFoundError):
        if file in FolderInbox(folder).waiting():  # and not a new file of the same name
            _put_away(folder / file.name, folder / "loaded" / kept_as)
    return True


def _import(gateway: Gateway, folder: Path, file: Waiting, mappings: list[Mapping]) -> Imported | None:
    name = printable(file.name)
    if (content := _content(folder, file)) is None:
        return None
    if (kind := _kind(name, mappings)) is None:
        raise InputError(f"it fits no mapping, so its name must start with its kind: {', '.join(KINDS)}")
    return import_feed(gateway, kind, content, name, options=_options(name, kind, mappings))


def _why_not_loaded(file: Waiting, error: Exception) -> str:
    """An error that is not the file's fault is raised again."""
    if not (isinstance(error, InputError) or is_the_items_fault(error)):
        raise error
    name = printable(file.name)
    return f"{name} was not loaded: {describe(error).removeprefix(f'{name}: ')}"


def _content(folder: Path, file: Waiting) -> bytes | None:
    if file.size > MAX_BYTES:
        raise InputError(f"it is over {MAX_BYTES:,} bytes; split it")
    try:
        return FolderInbox(folder).read(file, MAX_BYTES)
    except FileNotFoundError:
        return None
    except PermissionError:
        raise InputError("the gateway's user may not read it") from None


def _flag(gateway: Gateway, kept_as: str, cause: str) -> None:
    fix = f"It is kept as feeds/refused/{kept_as}. Fix it, load it with `import`, and close this."
    with gateway.write() as work:
        work.flag(Trouble(REJECTED, kept_as, cause, fix))


def _report_warnings(gateway: Gateway, name: str, kind: str, warnings: list[str], path: Path) -> None:
    """Nobody watched this load. A nightly file that earns the same warnings each time is one exception."""
    path.parent.mkdir(exist_ok=True)
    path.write_text("".join(f"{each}\n" for each in warnings), encoding="utf-8")
    log.warning("feed warnings", extra={"file": name, "warnings": len(warnings), "cause": warnings[0]})
    causes = sorted(each.removeprefix(name) for each in warnings)
    subject = f"{kind} {hashlib.sha256(repr(causes).encode()).hexdigest()[:12]}"
    count = "1 warning" if len(warnings) == 1 else f"{len(warnings):,} warnings; the first"
    cause = f"{name} was loaded with {count}: {warnings[0]}"
    fix = f"Read feeds/warnings/{path.name}, correct whatever is wrong, and close this."
    with gateway.write() as work:
        work.flag(Trouble("feed-warnings", subject, cause, fix, items=len(warnings)))


def _put_away(path: Path, target: Path) -> None:
    target.parent.mkdir(exist_ok=True)
    path.rename(target)
