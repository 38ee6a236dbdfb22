import pytest

from tests.hil.firmware.driver import build


@pytest.fixture(scope="session")
def driver(tmp_path_factory):
    """The call that runs the library under AddressSanitizer and UBSan."""
    return [build(tmp_path_factory.mktemp("firmware"), "driver")]
