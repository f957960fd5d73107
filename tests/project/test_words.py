"""What users read is in the words of the American utility trade. Released names keep their spelling."""

import re

import pytest
import typer

from edi_gateway.basics.wording import in_trade_words, spelled_out
from edi_gateway.cli import app
from edi_gateway.home.settings_file import default_settings_file
from tests.project.conftest import ROOT
from tests.project.test_docs import PAGES

WRITE_INSTEAD = {
    r"refus(e|es|ed|ing|als?)": "reject, rejection",
    r"hand(s|ed|ing)?[- ]backs?": "write-off",
    r"the remainder": "unaccounted-for energy (UFE)",
    r"customer system": "customer information system (CIS)",
    r"capacity tags?": "ICAP tag",
    r"(a|the|this|new) home(?! director| page)": "the home directory, or a residence",
    r"standing": "source, current, in effect",
    r"spells?(?! out)": "period of supply",
    r"puts? (it |them )?right": "fix, correct",
    r"(un)?ticked": "selected",
    r"to hand": "available",
    r"instalments?|licences?|cancell(ed|ing)|cheques?|autumn": "installment, license, canceled, check, fall",
}
_CODE = re.compile(r"```.*?```|`[^`]*`|<!--.*?-->|\]\([^)]*\)", re.DOTALL)
_JINJA = re.compile(r"\{\{.*?\}\}|\{%.*?%\}", re.DOTALL)


def slips(text):
    """Each listed word in `text` outside code, with what to write instead."""
    prose = " ".join(_CODE.sub(" ", text).split())
    return [
        f"{found[0]!r} in {prose[max(0, found.start() - 30) : found.end() + 30]!r}: write {better}"
        for words, better in WRITE_INSTEAD.items()
        for found in re.finditer(rf"(?<![\w-])({words})(?![\w-])", prose, re.IGNORECASE)
    ]


def shown_by(template):
    """A template's text, with the labels and sentences that it quotes."""
    source = re.sub(r"\{#.*?#\}|<style.*?</style>", " ", template.read_text(), flags=re.DOTALL)
    quoted = re.findall(r'"([^"]*)"', " ".join(_JINJA.findall(source)))
    labels = [text for text in quoted if " " in text or text[:1].isupper()]
    return " | ".join([re.sub(r"<[^>]*>", " ", _JINJA.sub(" ", source)), *labels])


def help_under(command, ctx):
    yield command.help or ""
    yield from (getattr(parameter, "help", None) or "" for parameter in command.params)
    if hasattr(command, "list_commands"):
        for name in command.list_commands(ctx):
            yield from help_under(command.get_command(ctx, name), ctx)


def test_a_listed_word_is_found_in_prose_but_not_in_a_released_name():
    assert len(slips("The row is\nrefused, and the bill cancelled.")) == 2
    assert slips("`refused` counts the rows of a feed-refused exception in the home directory.") == []


def test_the_manual():
    assert [f"{page.name}: {slip}" for page in PAGES for slip in slips(page.read_text())] == []


def test_the_templates():
    templates = sorted((ROOT / "edi_gateway").rglob("*.html"))
    assert [f"{each.name}: {slip}" for each in templates for slip in slips(shown_by(each))] == []


def test_the_help():
    root = typer.main.get_command(app)
    assert slips(" | ".join(help_under(root, typer.Context(root)))) == []


def test_the_comments_in_the_settings_file():
    assert slips(re.sub(r"(?m)^# \w+ = ", "", default_settings_file())) == []


@pytest.mark.parametrize(
    ("path", "flags"),
    [
        (["import"], ["--rejected", "--refused"]),
        (["arrangement", "start"], ["--instalment", "--installment"]),
        (["arrangement", "start"], ["--instalments", "--installments"]),
    ],
)
def test_a_released_flag_has_an_american_spelling_too(path, flags):
    command = typer.main.get_command(app)
    for name in path:
        command = command.get_command(typer.Context(command), name)
    assert flags in [parameter.opts for parameter in command.params]


def test_a_stored_code_is_shown_in_the_trades_words():
    assert in_trade_words("late-charge-cancelled") == "late-charge-canceled"
    assert spelled_out("arrears_handed_back") == "arrears written off"
