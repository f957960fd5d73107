"""Someone at the console without a browser: they read pages, follow links, and fill in the forms that they see."""

import csv
import io
from dataclasses import dataclass, field
from html.parser import HTMLParser

from starlette.applications import Starlette
from starlette.routing import Mount
from starlette.testclient import TestClient

from edi_gateway.access import tokens
from edi_gateway.web.console import console_app
from edi_gateway.web.portal import portal_app

_INLINE = {"a", "b", "code", "mark", "small", "span"}


@dataclass
class SeenForm:
    action: str
    method: str
    values: dict = field(default_factory=dict)
    names: list = field(default_factory=list)
    files: list = field(default_factory=list)


class Page(HTMLParser):
    """`text` is that of the page's main part, with single spaces."""

    def __init__(self, response):
        super().__init__()
        self.response, self.status, self.path = response, response.status_code, response.url.path
        self.links, self.buttons, self.tags, self.invalid, self.marked = [], {}, [], [], []
        self.sent_by = {}  # what a button itself adds to its form
        self._words, self._label, self._in_main = [], [], False
        self.feed(response.text if "html" in response.headers.get("content-type", "") else "")
        self.text = " ".join("".join(self._words).split())

    def handle_starttag(self, tag, attrs):
        attrs = dict(attrs)
        self.tags.append((tag, attrs))
        self._in_main |= tag == "main"
        self._words.append("" if tag in _INLINE else " ")
        if tag in ("a", "button", "mark"):
            self._label, self._attrs = [], attrs
        if tag == "form":
            self._form = SeenForm(attrs["action"], attrs.get("method", "get"))
        elif tag in ("input", "select", "textarea") and "name" in attrs:
            self._field = name = attrs["name"]
            (self._form.files if attrs.get("type") == "file" else self._form.names).append(name)
            if attrs.get("type") == "checkbox" and "value" in attrs:
                self._form.values.setdefault(name, []).extend([attrs["value"]] * ("checked" in attrs))
            elif attrs.get("type") != "file" and (attrs.get("type") != "checkbox" or "checked" in attrs):
                self._form.values[name] = attrs.get("value", "on" if "checked" in attrs else "")
            self.invalid += [name] * ("aria-invalid" in attrs)
        elif tag == "option" and "selected" in attrs:
            self._form.values[self._field] = attrs["value"]

    def handle_endtag(self, tag):
        label = " ".join("".join(self._label).split())
        if tag == "a":
            self.links.append((label, self._attrs["href"], self._in_main))
        elif tag == "button":
            self.sent_by[label] = {self._attrs["name"]: self._attrs["value"]} if "name" in self._attrs else {}
            self.buttons[label] = (self._form, self._attrs.get("formaction", self._form.action))
        elif tag == "mark":
            self.marked.append(label)

    def handle_data(self, data):
        self._label.append(data)
        if self.lasttag == "textarea" and data.strip():
            self._form.values[self._field] = data
        self._words += [data] * self._in_main

    def typed(self, button):
        return self.buttons[button][0].values

    def rows(self):
        return list(csv.reader(io.StringIO(self.response.content.decode("utf-8-sig"))))


class Person:
    portal = None  # the event loop's
    root, site = "/console", staticmethod(console_app)

    def __init__(self, market, name=None, role=None, *, partner=None, stays=True, app=None):
        """One who `stays` signs in again whenever the business clock has moved."""
        self._clock, self._stays, self._signed_in_at = market.gateway.clock, stays and name, None
        self.client = TestClient(app or Starlette(routes=[Mount(self.root, self.site(market.gateway))]))
        self.client.portal = self.portal
        if name:
            self.secret, self.token = tokens.create(market.gateway, name, role, partner=partner)

    def sign_in(self, secret=None):
        self._signed_in_at = self._clock.now()
        self.open("/sign-in")
        return self.press("Sign in", token=secret or self.secret)

    def open(self, path, /, **query):
        if self._stays and self._signed_in_at != self._clock.now():
            self.sign_in()
        return self._see(self.client.get(self.root + path, params=query or None))

    def follow(self, label):
        (href, *_) = [href for text, href, in_main in self.page.links if in_main and text == label]
        return self._see(self.client.get(href))

    def press(self, button, earlier=None, /, **typed):
        """A value of (name, bytes) is a file. `earlier` is a page seen before this one."""
        form, action = (earlier or self.page).buttons[button]
        assert set(typed) <= {*form.names, *form.files}, f"the form has only {form.names}"
        files = {name: typed.pop(name, ("", b"")) for name in form.files}
        typed |= (earlier or self.page).sent_by[button]
        if form.method == "get":
            return self._see(self.client.get(action, params=form.values | typed))
        return self._see(self.client.post(action, data=form.values | typed, files=files or None))

    def _see(self, response):
        self.page = Page(response)
        return self.page


class SupplierPerson(Person):
    """Someone at a supplier, in the portal."""

    root, site = "/portal", staticmethod(portal_app)

    def __init__(self, market, partner=None, **options):
        super().__init__(market, partner and f"{partner} desk", "supplier", partner=partner, **options)
