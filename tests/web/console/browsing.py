"""A real Chromium against a real server, with the sites' own content security policy in force."""

import shutil
import socket
import threading
from contextlib import ExitStack, contextmanager

import pytest
import uvicorn
from playwright.sync_api import sync_playwright

from edi_gateway.web.app import create_app
from tests.support.servers import missing


@pytest.fixture(scope="module")
def browser():
    program = shutil.which("chromium") or missing("Chromium")
    with sync_playwright() as playwright:
        launched = playwright.chromium.launch(executable_path=program)
        yield launched
        launched.close()


@contextmanager
def served(market, browser):
    """Gives a function that opens a page with cookies of its own.

    Whatever the browser refuses to load or run, or asks of another address, fails the test.
    """

    def new_page():
        page = stack.enter_context(browser.new_context(base_url=address)).new_page()
        page.on("pageerror", faults.append)
        page.on("console", lambda said: "Content Security Policy" in said.text and faults.append(said.text))
        page.on("request", lambda asked: asked.url.startswith(address) or faults.append(asked.url))
        return page

    server, faults = uvicorn.Server(uvicorn.Config(create_app(market.gateway), log_config=None)), []
    with socket.create_server(("127.0.0.1", 0)) as listener, ExitStack() as stack:
        address = f"http://127.0.0.1:{listener.getsockname()[1]}"
        serving = threading.Thread(target=server.run, args=([listener],), daemon=True)
        serving.start()
        stack.callback(serving.join)
        stack.callback(setattr, server, "should_exit", True)
        yield new_page
    assert faults == []
