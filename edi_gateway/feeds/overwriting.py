"""For the feeds whose figures replace each other: each load keeps what it replaced, so that it can be undone."""

from collections.abc import Callable, Iterable, Mapping
from typing import Any

from pydantic import ConfigDict, TypeAdapter

from edi_gateway.feeds.feed import Undoing
from edi_gateway.feeds.kept import keep, kept
from edi_gateway.feeds.tables import Load
from edi_gateway.home.work import Work
from edi_gateway.store.transaction import Values, table_of
from stored import Stored, col

Key = tuple[Any, ...]  # a primary key, in the order of its table's columns
_Before = dict[Key, Key | None]  # the other columns of the row that was there


class Overwriter:
    def __init__(self, work: Work, model: type[Stored], renamed: Mapping[str, str] | None = None) -> None:
        """`renamed` gives the present first column of any key that has changed since it was kept."""
        self._renamed = renamed or {}
        self._work, self._model, columns = work, model, table_of(model).c
        self._key = [column.name for column in columns if column.primary_key]
        self._rest = [column.name for column in columns if not column.primary_key]
        self._before: _Before = {}
        types = [tuple(model.__annotations__[name] for name in part) for part in (self._key, self._rest)]
        key, rest = (tuple.__class_getitem__(each) for each in types)
        self._json: TypeAdapter[Any] = TypeAdapter(
            list[tuple[key, rest | None]],  # type: ignore[valid-type]
            config=ConfigDict(ser_json_bytes="base64", val_json_bytes="base64"),
        )

    def store(self, rows: Mapping[Any, Key | None], before: Mapping[Any, Key]) -> None:
        """Each key's other columns, or None to remove its row. `before` has those that are stored."""
        self._before = {key: before.get(key) for key in rows} | self._before
        self._work.delete_all(self._model, self._rows((key, ()) for key in rows if key in before))
        self._work.add_all(self._model, self._rows(rows.items()))

    def finish(self) -> None:
        if self._work.load and self._before:
            self._keep(self._work.load, self._before | self._kept(self._work.load))

    def undo(self, undoing: Undoing, key_of: Callable[[dict[str, Any]], Key] | None = None) -> list[Key]:
        """Put back what the load replaced, load later loads over that again, and give the keys that it had changed.

        `key_of` gives a row's key. Without it, later loads are put back and loaded again whole.
        """
        work, own = self._work, self._kept(undoing.load)
        kind = work.all(Load, Load.id == undoing.load)[0].kind
        restored = dict(own)
        for load in work.all(Load, Load.id > undoing.load, Load.kind == kind, col(Load.undone_at).is_(None)):
            theirs = self._kept(load.id)
            restored = restored if key_of else theirs | restored
            self._keep(load.id, {key: old for key, old in theirs.items() if key not in restored})
        work.delete_all(self._model, self._rows((key, ()) for key in restored))
        work.add_all(self._model, self._rows(restored.items()))
        back = sum(old is not None for old in own.values())
        undoing.effects.append(f"Entries removed: {len(own) - back:,}. Put back as they were: {back:,}.")
        undoing.load_later_rows(lambda values: key_of is None or key_of(values) in own)
        return list(own)

    def _rows(self, rows: Iterable[tuple[Key, Key | None]]) -> list[Values]:
        names = self._key + self._rest
        return [dict(zip(names, key + rest, strict=False)) for key, rest in rows if rest is not None]

    def _kept(self, load: int) -> _Before:
        before = self._json.validate_json(kept(self._work, load, "overwrote") or b"[]")
        return {(self._renamed.get(key[0], key[0]), *key[1:]): old for key, old in before}

    def _keep(self, load: int, before: _Before) -> None:
        keep(self._work, load, "overwrote", self._json.dump_json(list(before.items())))
