import os

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import pytest
from hypothesis import settings

from tests import needs
from tests.rig import Rig

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")


@pytest.fixture
def rig(tmp_path):
    if not needs.find("mosquitto"):
        pytest.skip("mosquitto is not installed")
    with Rig(tmp_path) as rig:
        yield rig
