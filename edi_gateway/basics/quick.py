"""The base of the small objects that a run makes for every account."""

from dataclasses import dataclass

from msgspec import Struct


class Quick(Struct):
    """Declared and used as a dataclass with slots is, but made several times as fast.

    A default that must be made for each object takes `msgspec.field`, not that of `dataclasses`.
    """

    def __init_subclass__(cls) -> None:
        cls.__doc__ = cls.__doc__ or cls.__name__  # or `dataclass` works one out, slowly
        dataclass(init=False, repr=False, eq=False, match_args=False)(cls)  # for `replace` and `asdict`
