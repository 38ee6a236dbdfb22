import csv

import pytest

from ehgw.planning.progress import unwatched
from ehgw_hil.cli.main import main
from ehgw_hil.paper import experiments


def read(folder, name):
    with (folder / f"{name}.csv").open() as file:
        return list(csv.DictReader(file))


@pytest.mark.soak
def test_a_quick_run_draws_every_figure_beside_its_numbers(tmp_path):
    assert main(["paper", "--quick", "--output", str(tmp_path)]) == 0
    assert len(list(tmp_path.glob("*.png"))) == len(list(tmp_path.glob("*.csv"))) == 8
    for row in read(tmp_path, "6-channels"):
        bound, joint, separate = (float(row[name]) for name in ("certified-bound", "jss-eh", "ss-eh"))
        assert bound <= joint <= separate
    for row in read(tmp_path, "8-online"):
        assert float(row["jss-eh offline"]) < float(row["jss-eh myopic"])


def test_the_pictured_water_is_level_between_arrivals_and_all_spent():
    rows = list(experiments.waterfilling(1, unwatched))
    first, second, third, fourth, fifth = (row["level"] for row in rows)
    assert first < second < fourth
    assert (third, fifth) == pytest.approx((second, fourth), rel=1e-4)
    assert sum(row["power_w"] for row in rows) == pytest.approx(sum(row["arrival_j"] for row in rows))


def test_an_output_that_is_a_file_is_refused(tmp_path, capsys):
    (tmp_path / "taken").touch()
    assert main(["paper", "--output", str(tmp_path / "taken")]) == 2
    assert "cannot be made a folder" in capsys.readouterr().err
