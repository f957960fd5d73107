"""The second-person rule: who counts as one person, so that nobody approves their own request.

A sign-in, tokens and the command line's user of one name are one person, however the name is spelled. Whoever
makes a token or an invitation for another name through the web has seen its secret and could act under that
name, so they count as that person too. The command line is trusted: its user could edit the database anyway.
"""

import re
import unicodedata
from datetime import date, datetime

from edi_gateway.basics.clock import maine_date
from edi_gateway.basics.errors import InputError
from edi_gateway.home.tables import SeenSecret
from edi_gateway.home.work import Work
from stored import col

# Digits, then small Cyrillic and Greek letters, that pass for Latin ones. A capital I passes for a small L.
_LOOK_ALIKES = str.maketrans(
    "01i\u0131"
    "\u0430\u0432\u0441\u0435\u043d\u0456\u0458\u043a\u043c\u043e\u0440\u0455\u0442\u0445\u0443"
    "\u03b1\u03b2\u03b5\u03b9\u03ba\u03bf\u03c1\u03c4\u03c7",
    "olll" + "abcehljkmopstxy" + "abelkoptx",
)


def name_key(name: str) -> str:
    """The same for names that a reader could take for one: `Ann Lee`, `ann.lee`, `cli:annlee` and `Ann 1ee`."""
    plain = unicodedata.normalize("NFKD", name.removeprefix("cli:")).casefold().translate(_LOOK_ALIKES)
    return re.sub(r"[^\w@/]|_", "", plain).replace("rn", "m") or plain


def require_second_person(
    work: Work, first: str | None, on: date | None, did: str, must: str, field: str | None = None
) -> None:
    """Reject the actor if they may be `first`, who did something `on` that day (None: the day is not known)."""
    if first is None:
        return
    actor, rule = work.installation.actor, f"{first} {did}, so someone else must {must}"
    if name_key(first) == name_key(actor):
        raise InputError(rule, field=field)
    could_be_first = {name_key(first): first} | {
        name_key(seen.seen_by): seen.seen_by
        for seen in _secrets_of(work, first)
        if on is None or seen.ended_at is None or maine_date(seen.ended_at) >= on
    }
    for name in (actor, *others_with_access(work, actor)):
        if name_key(name) in could_be_first:
            other = actor if name_key(name) == name_key(first) else first
            raise InputError(
                f"{rule}; {name} made an invitation or a token for {other}, "
                f"so {first} and {actor} count as one person",
                field=field,
            )


def others_with_access(work: Work, name: str) -> list[str]:
    """Those who have seen a secret that could still let them act as `name`."""
    live = [each for each in _secrets_of(work, name) if each.ended_at is None or each.ended_at > work.now]
    return sorted({each.seen_by for each in live})


def note_secret_seen(
    work: Work, name: str, *, token_id: int | None = None, until: datetime | None = None
) -> None:
    """The actor has been shown a token or an invitation of `name`'s, and so has anyone who could be the actor."""
    actor = work.installation.actor
    for seen_by in (actor, *others_with_access(work, actor)):
        if name_key(seen_by) != name_key(name):
            work.add(SeenSecret, name=name, seen_by=seen_by, token_id=token_id, ended_at=until)


def end_token_secret(work: Work, token_id: int) -> None:
    live = col(SeenSecret.ended_at).is_(None) | (col(SeenSecret.ended_at) > work.now)
    work.update(SeenSecret, SeenSecret.token_id == token_id, live, ended_at=work.now)


def end_invitation_secrets(work: Work, name: str) -> None:
    live = (col(SeenSecret.token_id).is_(None), col(SeenSecret.ended_at).is_(None))
    work.update(SeenSecret, SeenSecret.name == name, *live, ended_at=work.now)


def _secrets_of(work: Work, name: str) -> list[SeenSecret]:
    key = name_key(name)
    return [each for each in work.all(SeenSecret) if name_key(each.name) == key]
