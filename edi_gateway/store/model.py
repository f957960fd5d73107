"""The base of the tables: SQLModel classes that only declare their columns.

No row is ever an instance of one, and there is no ORM session. So a class gets neither pydantic's validator nor
SQLAlchemy's mapper, which together would be a fifth of every command's start. `Bill.total` is a plain column.
"""

from typing import Any

from sqlalchemy import Table
from sqlmodel import SQLModel
from sqlmodel.main import SQLModelMetaclass


class _Unmapped(SQLModelMetaclass):
    __table__: Table

    def __init__(cls, name: str, bases: tuple[type, ...], body: dict[str, Any], table: bool = False) -> None:
        if table:
            columns = {field: getattr(cls, field) for field in cls.model_fields}
            for field, column in columns.items():
                column.name = column.key = field
            name, indexes = body.get("__tablename__", name.lower()), body.get("__table_args__", ())
            cls.__table__ = Table(name, SQLModel.metadata, *columns.values(), *indexes)

    def __setattr__(cls, name: str, value: Any) -> None:
        type.__setattr__(cls, name, value)

    def __clause_element__(cls) -> Table:
        """In a query, the class stands for its table."""
        return cls.__table__


class Stored(SQLModel, metaclass=_Unmapped):
    model_config = {"defer_build": True}
