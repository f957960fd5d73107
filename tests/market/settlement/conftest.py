import shutil

import pytest

from edi_gateway.basics.clock import Clock
from edi_gateway.home.gateway import Gateway
from tests.market.settlement.district import District


@pytest.fixture(scope="session")
def empty_home(tmp_path_factory):
    home = tmp_path_factory.mktemp("settlement")
    district = District(Gateway.create(home, Clock()))
    district.partner("pine", change=('["BHD"]', '["BHD", "MPD"]'))
    district.partner("harbor")
    district.gateway.close()
    return home


@pytest.fixture
def district(empty_home, tmp_path):
    district = District(Gateway.open(shutil.copytree(empty_home, tmp_path / "home"), Clock()))
    district.at("2022-04-13T09:00")
    yield district
    district.gateway.close()
