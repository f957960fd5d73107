"""The base of everything people write in TOML: a misspelt key is refused, never ignored."""

from pydantic import BaseModel, ConfigDict, ValidationError


class Strict(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, str_strip_whitespace=True, defer_build=True)


def explain(error: ValidationError) -> str:
    """Each fault by its key. Values are left out, since one may be a secret."""
    wording = {
        "extra_forbidden": "is not a known key",
        "missing": "is missing",
        "string_type": "must be text: put it in quotes",
    }
    return "; ".join(
        f"{'.'.join(map(str, fault['loc'])) or 'the file'}: "
        + wording.get(fault["type"], fault["msg"].removeprefix("Value error, "))
        for fault in error.errors()
    )
