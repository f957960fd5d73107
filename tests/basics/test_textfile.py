from decimal import Decimal

import pytest

from edi_gateway.basics.errors import InputError
from edi_gateway.basics.textfile import decode, read_toml

WESTERN = "name\nCAF\xc9\u2019S \u201cC\xd4T\xc9\u201d \u2013 Ren\xe9e M\xfcller \u20ac5\n"


@pytest.mark.parametrize(
    "code", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
def test_western_text_in_any_encoding(code):
    assert decode(WESTERN.replace("\n", "\r\n").encode(code), "f") == WESTERN


def test_another_code_page_is_read_when_its_language_is_plain():
    text = "name\nСеверная электрическая компания\nМагазин строительных материалов\nАнна Петровна Иванова\n"
    assert decode(text.encode("cp1251"), "f") == text


@pytest.mark.parametrize(
    "content",
    [
        "Ren\xe9e\n".encode() + "Ren\xe9e\n".encode("cp1252"),
        "name\nRen\xe9e\n".encode("cp437"),
        "name\nRen\xe9e\n".encode("mac-roman"),
        "name\nRen\xe9e".encode("utf-16")[:-1],
    ],
)
def test_a_doubtful_encoding_is_refused_by_line(content):
    with pytest.raises(InputError, match=r"f line 2: .* save it as UTF-8"):
        decode(content, "f")


@pytest.mark.parametrize("code", ["utf-8-sig", "utf-16", "cp1252"])
def test_toml_as_notepad_saves_it(code):
    content = 'name\xa0= "\xc9nergie"\r\n[fees]\r\nrate = 0.10\r\n'.encode(code)
    assert read_toml(content, "p.toml") == {"name": "\xc9nergie", "fees": {"rate": Decimal("0.10")}}


@pytest.mark.parametrize(
    ("line", "hint"),
    [
        ("password = \u201csecret\u201d", "curly quotes"),
        ('key = "C:\\Users\\secret"', "single quotes"),
        ("password = secret", "goes in quotes"),
        ("password =", "give a value"),
        ('id = "secret"', "only once"),
    ],
)
def test_a_toml_fault_names_the_line_without_showing_it(line, hint):
    with pytest.raises(InputError, match=rf"p\.toml line 2 .*{hint}") as fault:
        read_toml(f'id = "pine"\n{line}'.encode(), "p.toml")
    assert "secret" not in str(fault.value)


@pytest.mark.parametrize(
    ("content", "cause"), [(b"#" * 1_000_001, "limit"), (b"a=" + b"[" * 5000, "nested")], ids=len
)
def test_toml_past_its_limits(content, cause):
    with pytest.raises(InputError, match=cause):
        read_toml(content, "p.toml")
