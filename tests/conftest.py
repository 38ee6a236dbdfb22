import os

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import pytest
from hypothesis import settings

from tests import needs
from tests.rig import Rig
from tests.service.http.web import Web

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")


@pytest.fixture
def rig(tmp_path):
    if not needs.find("mosquitto"):
        pytest.skip("mosquitto is not installed")
    with Rig(tmp_path) as rig:
        yield rig


@pytest.fixture
def web(rig):
    return Web(rig)


def pytest_addoption(parser):
    parser.addoption(
        "--fail-on-skip", action="store_true", help="fail on any skip but for a missing ../shared"
    )


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport(item):
    return _judged((yield), item.config)


@pytest.hookimpl(wrapper=True)
def pytest_make_collect_report(collector):
    return _judged((yield), collector.config)


def _judged(report, config):
    if report.skipped and config.getoption("--fail-on-skip") and needs.NO_SHARED not in str(report.longrepr):
        report.outcome, report.longrepr = "failed", f"not allowed to skip: {report.longrepr}"
    return report
