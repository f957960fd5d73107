"""Feeds that the CIS leaves in the home's `feeds` folder, each named after its kind."""

import hashlib
import logging
import re
from contextlib import suppress
from pathlib import Path

from edi_gateway.basics.clock import MAINE
from edi_gateway.basics.errors import InputError
from edi_gateway.exchange.collecting import Visit, find_still_files
from edi_gateway.exchange.storing import printable
from edi_gateway.feeds.layout import MAX_BYTES
from edi_gateway.home.exceptions import Trouble
from edi_gateway.home.faults import describe, is_the_items_fault
from edi_gateway.home.gateway import Gateway
from edi_gateway.imports.importing import KINDS, import_feed
from edi_gateway.imports.rejected_rows import REJECTED
from partners.transports.base import Waiting
from partners.transports.folder import FolderInbox

log = logging.getLogger(__name__)


def load_dropped_feeds(gateway: Gateway) -> int:
    """Load those that are still, in the order of a first load and then by time. Say how many files."""
    folder = gateway.home / "feeds"
    if not (gateway.settings.exchange.home_folders and folder.is_dir()):
        return 0
    with gateway.database.lock("feeds"):
        return sum(_load(gateway, folder, file) for file in _still_files(gateway, folder))


def read_dropped_feeds(gateway: Gateway) -> tuple[list[tuple[str, bytes, str]], list[str]]:
    """The kind, content and name of each that a run would load, and why it would load no other. None is moved."""
    folder, feeds, faults = gateway.home / "feeds", [], []
    is_here = gateway.settings.exchange.home_folders and folder.is_dir()
    for file in _still_files(gateway, folder) if is_here else ():
        name = printable(file.name)
        try:
            if (content := _content(folder, file)) is not None:
                feeds.append((_required_kind(name), content, name))
        except InputError as error:
            faults.append(not_loaded(name, error))
    return feeds, faults


def not_loaded(name: str, error: Exception) -> str:
    return f"{name} was not loaded: {describe(error).removeprefix(f'{name}: ')}"


def _still_files(gateway: Gateway, folder: Path) -> list[Waiting]:
    visit = Visit("feeds", FolderInbox(folder))
    find_still_files([visit], gateway.settings.exchange.still_seconds)
    if visit.fault:
        raise OSError(f"{folder}: {visit.fault}")
    order = [*KINDS, None]
    files = [file for file in visit.files if not file.name.startswith("~$")]  # Excel's lock files
    return sorted(files, key=lambda file: (order.index(_kind(file.name)), file.modified, file.name))


def _required_kind(name: str) -> str:
    if (kind := _kind(name)) is None:
        raise InputError(f"its name must start with its kind: {', '.join(KINDS)}")
    return kind


def _kind(name: str) -> str | None:
    plain = re.sub(r"[_ ]", "-", name.lower())
    return next((kind for kind in KINDS if re.match(f"{kind}(?![a-z])", plain)), None)


def _load(gateway: Gateway, folder: Path, file: Waiting) -> bool:
    """The file is moved away last. If the process dies before that, loading it again changes nothing."""
    name = printable(file.name)
    stamp = hashlib.sha256(repr(file).encode()).hexdigest()[:6]
    kept_as = f"{file.modified.astimezone(MAINE):%Y%m%d-%H%M%S}-{stamp}-{name[-60:]}"
    try:
        if (content := _content(folder, file)) is None:
            return False
        result = import_feed(gateway, _required_kind(name), content, name)
    except Exception as error:
        if not (isinstance(error, InputError) or is_the_items_fault(error)):
            raise
        _flag(gateway, kept_as, not_loaded(name, error))
        _put_away(folder / file.name, folder / "refused" / kept_as)
        return False
    if result.refused:  # the load has raised their exception
        rows = folder / "refused" / f"{Path(kept_as).stem}.csv"
        rows.parent.mkdir(exist_ok=True)
        rows.write_text(result.refused_rows, encoding="utf-8", newline="")
    log.info("feed loaded", extra={"file": name, "loaded": result.loaded, "refused": result.refused})
    with suppress(FileNotFoundError):
        if file in FolderInbox(folder).waiting():  # and not a new file of the same name
            _put_away(folder / file.name, folder / "loaded" / kept_as)
    return True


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


def _put_away(path: Path, target: Path) -> None:
    target.parent.mkdir(exist_ok=True)
    path.rename(target)
