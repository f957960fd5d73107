"""`--version` and `-h`."""

import tomllib

import pytest
import typer

from edi_gateway.cli import app, main
from tests.project.conftest import ROOT


def printed(capsys, *arguments):
    with pytest.raises(SystemExit) as stop:
        main(list(arguments))
    assert stop.value.code == 0
    return capsys.readouterr().out


def paths_under(command, ctx, path=()):
    yield path
    if hasattr(command, "list_commands"):
        for name in command.list_commands(ctx):
            yield from paths_under(command.get_command(ctx, name), ctx, (*path, name))


def test_version_is_the_projects(capsys):
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    assert printed(capsys, "--version") == f"edi-gateway {project['version']}\n"


def test_h_gives_help_at_every_level_and_no_flag_seems_to_take_a_value(capsys):
    root = typer.main.get_command(app)
    paths = list(paths_under(root, typer.Context(root)))
    assert {(), ("validate",), ("account",), ("account", "drop")} <= set(paths)
    for path in paths:
        text = printed(capsys, *path, "-h")
        assert " ".join(("edi-gateway", *path, "[OPTIONS]")) in text
        assert "<bool>" not in text, path


def test_h_and_help_are_the_same(capsys):
    text = printed(capsys, "account", "drop", "--help")
    assert text == printed(capsys, "account", "drop", "-h")
    assert "--actual-read" in text and "DATE" in text
