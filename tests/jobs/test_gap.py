import csv
import json
import shutil

import numpy as np
import pytest
from in_process import SMALL, refusal, results_of
from small_plants import TRADER, write_plant

GAP = "gap --hours 12 --num-scens 20 --eval-scens 200 --eval-batches 3 --gap-batches 3"


@pytest.fixture(scope="module")
def week(tmp_path_factory):
    results_of(f"saa --case 2 {SMALL}", out := tmp_path_factory.mktemp("week"))
    return out


def edited(week, tmp_path, changes, delimiter=",", encoding="utf-8"):
    with (week / "plan.csv").open() as file:
        rows = [[row[0], changes.get(row[0], row[1]), *row[2:]] for row in csv.reader(file)]
    with (path := tmp_path / "edited.csv").open("w", newline="", encoding=encoding) as file:
        rows = [row for row in rows if row[1] is not None]
        csv.writer(file, delimiter=delimiter).writerows(
            [
                cell.replace(".", ",") if delimiter == ";" and column == 1 else cell
                for column, cell in enumerate(row)
            ]
            for row in rows
        )
    return path


def test_every_file_of_a_plan_gives_saas_own_figures(week, tmp_path):
    saved_by_a_spreadsheet = edited(week, tmp_path, {}, ";", "utf-16")
    files = [week / "results.json", week / "xhat.npy", week / "plan.csv", saved_by_a_spreadsheet]
    results, saa = (
        results_of(f"{GAP} --case 2 --xhat", tmp_path / "out", *files),
        json.loads(files[0].read_text()),
    )
    assert len(results["plans"]) == 4
    for plan in results["plans"]:
        assert plan["xhat"] == saa["xhat"] and plan["lower_bound"] == saa["lower_bound"]
        assert plan["gap"]["high"] == pytest.approx(
            saa["gap"]["high"], abs=2e-6 * saa["upper_bound"]["estimate"]
        )


def test_a_worse_plan_has_a_wider_gap_and_shares_the_solves(week, tmp_path):
    off = edited(week, tmp_path, {f"thermal[1].on[{hour}]": "0" for hour in range(1, 13)})
    results = results_of(f"{GAP} --case 2 --xhat", tmp_path / "out", week / "plan.csv", off)
    good, bad = results["plans"]
    assert bad["plan"]["on"] == [[0] * 12] and len(results["replications"]) == 3
    assert (
        bad["gap"]["estimate"] > good["gap"]["high"] and bad["value"]["estimate"] < good["value"]["estimate"]
    )


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"thermal[1].on[3]": "0.5"}, "thermal[1].on[3] is 0.5. Make it an integer from 0 to 1"),
        ({"thermal[1].on[3]": "yes"}, "column 'value': 'yes' is not a number"),
        ({"thermal[1].on[3]": None}, "has no value for thermal[1].on[3]"),
        ({"contract[1].buy[1]": "51"}, "contract[1].buy[1] is 51. Make it a number from 0 to 50"),
        ({"contract[1].buy[1]": "5", "contract[1].sell[1]": "9"}, "a contract buys or sells"),
    ],
)
def test_an_impossible_plan_is_refused_by_name(week, tmp_path, changes, cause):
    message = refusal(f"{GAP} --case 2 --xhat", edited(week, tmp_path, changes), "--out", tmp_path / "out")
    assert cause in message and "edited.csv" in message and not (tmp_path / "out").exists()


def test_a_rest_shorter_than_the_minimum_is_refused(tmp_path):
    results_of("solve --hours 24 --num-scens 2", tmp_path / "base")
    plan = edited(tmp_path / "base", tmp_path, {"thermal[1].on[12]": "0"})
    assert "minimum up and down times" in refusal("gap --hours 24 --xhat", plan, "--out", tmp_path / "out")


@pytest.mark.parametrize(
    ("name", "cause"),
    [("xhat.npy", "holds 50 values"), ("results.json", "has no value for thermal[1].on[13]")],
)
def test_a_plan_for_another_horizon_is_refused(week, tmp_path, name, cause):
    alone = shutil.copy(week / name, tmp_path)
    assert cause in refusal("gap --case 2 --hours 24 --xhat", alone, "--out", tmp_path / "out")


def test_a_forgotten_option_is_pointed_out(week, tmp_path):
    results = results_of(f"{GAP} --case 2 --beta 1 --xhat", tmp_path, week / "results.json")
    assert any("beta 0.5 (now 1.0)" in warning for warning in results["warnings"])


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b'{"format": 2, "xhat": {}}', "format 2"),
        (b'{"format": 1}', "holds no plan"),
        (b'{"xhat": ', "not valid JSON"),
        (b"\x93NUMPY\x01", "damaged"),
        (b"a,b\nc,d\n", "no columns `variable` and `value`"),
        (b"variable,value\nx,1\nx,2\n", "gives x twice"),
        (b"variable,value\ncontract[1].buy[1],1,5\n", "line 2 has more cells than the header"),
    ],
)
def test_a_file_that_is_no_plan_is_refused(tmp_path, content, cause):
    (path := tmp_path / "plan").write_bytes(content)
    assert cause in refusal(f"{GAP} --xhat", path, "--out", tmp_path / "out")


def test_plans_of_format_1_open(tmp_path):
    """These bytes stand for what users have stored. They must open in every later release."""
    xhat = {"contract[1].buy[1]": 7.5, "contract[1].sell[1]": 0.0, "contract[1].selling": 0.0}
    (tmp_path / "results.json").write_text(json.dumps({"format": 1, "command": "saa", "xhat": xhat}))
    (tmp_path / "plan.csv").write_text(
        "variable,value,asset,decision,hour,time,price\n"
        "contract[1].buy[1],7.5,,buy_mw,,,48.0\ncontract[1].sell[1],0.0,,sell_mw,,,46.0\n"
    )
    np.save(tmp_path / "xhat.npy", [7.5, 0.0, 0.0])
    files = [tmp_path / name for name in ("results.json", "plan.csv", "xhat.npy")]
    results = results_of(GAP, tmp_path / "out", "--plant", write_plant(tmp_path), "--xhat", *files)
    assert [plan["xhat"] for plan in results["plans"]] == [xhat] * 3


@pytest.mark.parametrize("name", ["=1+1", "@SUM(A1)", "-2+3", " +cmd", "a,\\n=b"])
def test_a_name_stays_text_in_the_plans_csv(tmp_path, name):
    plant = write_plant(tmp_path, TRADER + f'name = "{name}"\n')
    results_of("solve --hours 2 --num-scens 2 --plant", tmp_path / "out", plant)
    with (tmp_path / "out" / "plan.csv").open() as file:
        cells = {row["asset"] for row in csv.DictReader(file)}
    assert cells == {"a, =b" if "\\n" in name else f"'{name}"}
