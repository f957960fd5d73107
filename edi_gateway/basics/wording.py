"""The trade's words for stored codes. A code never changes once released, but what people are shown can."""

import re

_TRADE_WORDS = {
    "cancelled": "canceled",
    "capacity-tag": "ICAP-tag",
    "handed-back": "written-off",
    "instalment": "installment",
    "left-standing": "left-in-place",
    "refusal": "rejection",
    "refused": "rejected",
    "remainder": "UFE",
}
_STORED_WORD = re.compile("|".join(_TRADE_WORDS))


def in_trade_words(code: str) -> str:
    """`feed-refused` as `feed-rejected`, and `arrears_handed_back` as `arrears-written-off`."""
    return _STORED_WORD.sub(lambda found: _TRADE_WORDS[found[0]], code.replace("_", "-"))


def spelled_out(code: str) -> str:
    """`feed-refused` as "feed rejected"."""
    return in_trade_words(code).replace("-", " ")
