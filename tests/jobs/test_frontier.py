import csv
from itertools import pairwise

import pytest
from in_process import results_of

SIZES = "--case 2 --hours 24 --num-scens 200 --replications 4 --eval-scens 4000 --eval-batches 10"


@pytest.fixture(scope="module")
def frontier(tmp_path_factory):
    out = tmp_path_factory.mktemp("frontier")
    return results_of(f"frontier {SIZES}", out)["points"], out


def test_more_caution_never_earns_more_or_risks_more(frontier):
    points, _ = frontier
    for bold, cautious in pairwise(points):
        assert cautious["expected"]["low"] <= bold["expected"]["high"]
        assert cautious["cvar"][0]["high"] >= bold["cvar"][0]["low"]
    assert points[-1]["expected"]["high"] < points[0]["expected"]["low"]
    assert points[-1]["cvar"][0]["low"] > points[0]["cvar"][0]["high"]


@pytest.mark.parametrize("end", [0, -1])
def test_the_ends_agree_with_saa(frontier, tmp_path, end):
    point = frontier[0][end]
    saa = results_of(f"saa {SIZES} --gap-batches 0 --beta {point['beta']}", tmp_path)
    assert point["beta"] == -end
    assert point["upper_bound"]["estimate"] == pytest.approx(saa["upper_bound"]["estimate"], rel=2e-6)
    assert saa["lower_bound"]["low"] <= point["lower_bound"]["estimate"] <= saa["lower_bound"]["high"]


def test_the_csv_holds_each_point(frontier):
    points, out = frontier
    with (out / "frontier.csv").open() as file:
        rows = [
            (float(row["beta"]), float(row["cvar"]), float(row["sell_mw"])) for row in csv.DictReader(file)
        ]
    assert rows == [(p["beta"], p["cvar"][0]["estimate"], p["plan"]["sell_mw"]) for p in points]
