import socket

import pytest

from tests.web.api.served import Served, play_to_may


@pytest.fixture
def no_network(monkeypatch):
    """The application is called in this process, so nothing here has any business opening a connection."""
    tried = []

    def refuse(*address, **_):
        tried.append(address)
        raise OSError("the tests reach no network")

    monkeypatch.setattr(socket, "getaddrinfo", refuse)
    monkeypatch.setattr(socket.socket, "connect", refuse)
    yield
    assert tried == []


@pytest.fixture
def api(market):
    """The API over the sample month's first day."""
    with Served(market) as served:
        yield served


@pytest.fixture
def may(api):
    """The same on 2022-05-11: see `play_to_may`."""
    play_to_may(api.market)
    return api
