import pytest

from tests.display.web import Web


@pytest.fixture
def web(rig):
    return Web(rig)
