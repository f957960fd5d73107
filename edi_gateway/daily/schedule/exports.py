"""The exports, as files in a folder.

A file is staged, then recorded, and then moved into the folder. After a crash, a staged file that was recorded
is moved, and one that was not is made again. So each row appears once, even if files are taken away at once.
"""

from edi_gateway.accounting.exports import PRINT, find_extract, text_of
from edi_gateway.accounting.tables import ExportFile
from edi_gateway.home.gateway import Gateway
from edi_gateway.home.sections.schedule import ExportKind
from partners.transports.folder import FolderOutbox
from stored import col

_ROWS_A_FILE, _BILLS_A_BATCH = 100_000, 2_000


def write_exports(gateway: Gateway) -> int:
    """Say how many files."""
    settings = gateway.settings.schedule
    if not settings.export_folder:
        return 0
    folder = gateway.home / settings.export_folder
    staging = folder / ".staging"
    outbox, count = FolderOutbox(folder, staging, 0o640), 0
    with gateway.database.lock("exports"):
        for left in sorted(staging.glob("*")):
            with gateway.read() as work:
                recorded = work.get(ExportFile, left.name)
            if recorded:
                outbox.publish(left.name)
                count += 1
            else:
                left.unlink()
        for kind in settings.exports:
            count += _write(gateway, kind, outbox)
    return count


def _write(gateway: Gateway, kind: ExportKind, outbox: FolderOutbox) -> int:
    with gateway.read() as work:
        last = work.first(ExportFile, ExportFile.kind == kind, order=[col(ExportFile.cursor).desc()])
    after, count = last.cursor if last else 0, 0
    limit = _BILLS_A_BATCH if kind == PRINT else _ROWS_A_FILE
    while (extract := find_extract(gateway, kind, after, limit)).cursor > after:
        outbox.stage(extract.name, "".join(text_of(gateway, extract)).encode())
        with gateway.write(shared=True) as work:
            work.add(ExportFile, name=extract.name, kind=kind, cursor=extract.cursor)
        outbox.publish(extract.name)
        after, count = extract.cursor, count + 1
        if not extract.more:
            break
    return count
