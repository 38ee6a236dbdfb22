import pytest

from ehgw.cli.main import main


@pytest.fixture
def ehgw(capsys):
    def output(*words, statuses=(0,)):
        status = main(list(map(str, words)))
        printed = capsys.readouterr()
        assert status in statuses, printed.err
        return printed.out

    return output
