import re

import pytest

from tests.transactions.files import ROOT
from tests.transactions.generated_docs import PAGES, regenerated
from transactions import load_profile, validate

GUIDE, MANUAL = PAGES


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_tables_and_examples_match_the_maps(page):
    text = page.read_text()
    assert "<!-- generated: " in text
    assert text == regenerated(text), "run: python -m tests.transactions.generated_docs"


def test_the_guide_lists_every_code():
    text = GUIDE.read_text()
    for name, table in load_profile().tables.items():
        assert f"[codes.{name}]" in text or all(f"`{name}.{key}`" in text for key in table.codes)


def test_the_python_example_runs(monkeypatch):
    monkeypatch.chdir(ROOT)
    (code,) = re.findall(r"```python\n(.*?)```", MANUAL.read_text(), re.DOTALL)
    names = {}
    exec(code, names)
    assert b"REF*12*0100002~" in names["x12"]
    assert validate(names["x12"]).ok
