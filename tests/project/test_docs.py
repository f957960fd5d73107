"""The manual's commands are run, and its links followed.

In a `console` block, the lines after `$ ` are commands. A page's run in order, in one shell, in a new folder
that holds a copy of examples/. A command goes on past a backslash, or to the end of its here-document.
"""

import re
import shutil
import tomllib

import pytest

from edi_gateway.basics.errors import GatewayError
from edi_gateway.home.settings import load_settings
from edi_gateway.home.settings_file import default_settings_file
from tests.project.conftest import ROOT, succeed
from tests.support.servers import missing

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
# The first key of an example of a profile, a mapping, a mapping's records, and a tariff.
_OF_OTHER_FILES = ("transport", "name", "records", "district")
_COMMAND = re.compile(
    r"^\$ ((?:[^\n]*\\\n)*(?:[^\n]*<<-? ?'?(?P<end>\w+)'?[^\n]*\n.*?^(?P=end)$|[^\n]*))",
    re.MULTILINE | re.DOTALL,
)


def commands_of(page):
    blocks = re.findall(r"^```console\n(.*?)^```", page.read_text(), re.MULTILINE | re.DOTALL)
    return [match[1] for block in blocks for match in _COMMAND.finditer(block)]


def anchors_of(page):
    headings = re.findall(r"^#+ (.*)", page.read_text(), re.MULTILINE)
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", [page for page in PAGES if commands_of(page)], ids=lambda page: page.name)
def test_the_commands_run(page, tmp_path, environment, warm_command):
    environment["PATH"] = f"{warm_command}:{environment['PATH']}"
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    script = "\n".join(["set -ex", *commands_of(page)])
    if "curl " in script and not shutil.which("curl"):
        missing("curl")
    assert succeed("bash", "-c", script, cwd=tmp_path, env=environment)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_the_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\((?!https?:)([^)#\s]*)#?([^)\s]*)\)", page.read_text()):
        linked = page.parent / target if target else page
        assert linked.exists(), target
        assert not anchor or anchor in anchors_of(linked), f"{target}#{anchor}"


def examples_of_settings():
    """Every TOML example but those of other files. A generated one is fenced as text, and names the file."""
    fenced = r"^ *```(?:toml\n|text\n(?=#[^\n]*gateway\.toml))(.*?)^ *```"
    blocks = [
        block for page in PAGES for block in re.findall(fenced, page.read_text(), re.MULTILINE | re.DOTALL)
    ]
    return [block for block in blocks if next(iter(tomllib.loads(block))) not in _OF_OTHER_FILES]


def test_the_manuals_settings_can_be_pasted_at_the_end_of_the_file_that_init_writes(tmp_path):
    examples, file = examples_of_settings(), tmp_path / "gateway.toml"
    file.write_text(default_settings_file())
    defaults = load_settings(tmp_path)
    for example in examples:
        file.write_text(default_settings_file() + example)
        assert load_settings(tmp_path) != defaults, example
    file.write_text("".join([default_settings_file(), *examples]))
    settings = load_settings(tmp_path)
    assert (settings.sftp_server.enabled, list(settings.vans)) == (True, ["easylink"])
    assert (settings.mail.host, settings.alerts.email) == (
        "smtp.utility.example",
        ("edi-desk@utility.example",),
    )
    assert (settings.schedule.backup_folder, settings.schedule.export_folder) == ("backups", "exports")
    assert (settings.sales_tax[0].method, settings.codes["layout"]["icap-unit"]) == ("per-kwh", "MW")
    file.write_text(f'{file.read_text()}[mail]\nhost = "other.example"\n')
    with pytest.raises(GatewayError, match=r"gateway\.toml: mail\.host is set twice"):
        load_settings(tmp_path)


def test_the_readme_lists_every_page():
    readme = PAGES[0].read_text()
    assert [page.name for page in PAGES[1:] if f"(docs/{page.name})" not in readme] == []
