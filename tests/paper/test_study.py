import csv
import fcntl
import json
import os

import numpy as np
import pytest
from in_process import command, results_of
from mpi_jobs import succeed
from shared_files import shared
from small_plants import TRADER, write_plant

from vpp_mpisppy import Study
from vpp_mpisppy.paper.records import published

TINY = (
    "--hours 12 --case 2 --beta 1 --num-scens 5 20 --replications 3 --eval-scens 100 --eval-batches 2 "
    "--gap-scens 20 --gap-batches 2"
)


def rows_of(path):
    with path.open(encoding="utf-8") as file:
        return list(csv.DictReader(file))


@pytest.fixture(scope="module")
def quick(tmp_path_factory):
    """Made once for all workers of xdist, whose temporary folders have one parent."""
    base = tmp_path_factory.getbasetemp()
    out = (base.parent if "PYTEST_XDIST_WORKER" in os.environ else base) / "quick_study"
    with out.with_suffix(".lock").open("w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        if not (out / "results.json").exists():
            succeed(2, "-m", "vpp_mpisppy.study", "--quick", "--overwrite", "--out", out)
    return out


def test_the_default_design_is_the_papers():
    study = Study()
    assert len(study.cases) * len(study.risks) * len(study.num_scens) * study.replications == 1200
    assert study.evaluations == [(5000, 10, 10), (25_000, 30, 30)]


def test_options_choose_a_part_of_the_design():
    assert Study().narrowed(beta=[1]).risks == ((1, 0.9), (1, "worst"))
    assert Study().narrowed(alpha=[0.9]).risks == ((0.5, 0.9), (1, 0.9))
    assert Study().narrowed(beta=[0, 0.3], alpha=[0.8, 0.95]).risks == ((0, 0.9), (0.3, 0.8), (0.3, 0.95))
    assert Study().narrowed(eval_scens=[25_000]).evaluations == [(25_000, 30, 30)]
    assert Study().narrowed(eval_batches=[4]).evaluations == [(5000, 4, 4), (25_000, 4, 4)]


def test_quick_solves_everything_and_writes_every_table(quick):
    replications = rows_of(quick / "replications.csv")
    assert len(replications) == 2 * 4 * 3 * 5
    assert all(row["status"] == "optimal" and float(row["gap_percent"]) <= 1e-4 for row in replications)
    for number in (1, *range(3, 11)):
        assert rows_of(quick / f"table{number}.csv")
    assert (quick / "report.html").stat().st_size > 0


def test_quick_finds_the_papers_positions_where_they_are_corners(quick):
    rows = [
        row for row in rows_of(quick / "table7.csv") if row["num_scens"] == "500" and row["alpha"] != "worst"
    ]
    assert [(row["sell_mw"], row["buy_mw"]) for row in rows] == [("0", "160"), ("155", "0"), ("315", "0")]
    assert all((row["sell_mw"], row["buy_mw"]) == (row["paper_sell_mw"], row["paper_buy_mw"]) for row in rows)


@pytest.mark.parametrize(("name", "further"), [("replications.csv", ["status"]), ("bounds.csv", [])])
def test_columns_and_spellings_are_those_of_the_papers_files(quick, name, further):
    ours, theirs = rows_of(quick / name), rows_of(shared(f"paper/{name}"))
    assert list(ours[0]) == list(theirs[0]) + further
    settings = [{(row["case"], row["beta"], row["alpha"]) for row in rows} for rows in (ours, theirs)]
    assert settings[0] == settings[1]


def test_the_published_figures_are_the_papers():
    for row in rows_of(shared("paper/bounds.csv")):
        cell = published()["cells"][f"{row['case']} {row['beta']} {row['alpha'] or '-'} 5000"]
        assert (cell["lower_bound"], cell["buy_mw"]) == (int(row["lower_bound"]), float(row["buy_mw"]))
    assert sum(30 - cell["solved"] for cell in published()["cells"].values()) == 12


def test_a_setting_of_the_study_is_saa_with_the_papers_estimator(tmp_path):
    cells = results_of(f"study {TINY} --alpha 0.9", tmp_path / "study")["cells"]
    sizes = "--num-scens 20 --replications 3 --eval-scens 100 --eval-batches 2 --selection-batches 2"
    sizes += " --gap-batches 2"
    saa = results_of(f"saa --hours 12 --case 2 --beta 1 --estimator paper {sizes}", tmp_path / "saa")
    assert cells[1]["upper_bound"] == pytest.approx(saa["upper_bound"])
    assert cells[1]["evaluations"][0]["lower_bound"] == pytest.approx(saa["lower_bound"])
    gaps = [float(row["gap_high"]) for row in rows_of(tmp_path / "study" / "table10.csv")]
    assert np.isclose(gaps, saa["gap"]["high"]).any()
    assert all(cell["paper"] is None for cell in cells)


def test_parts_and_their_gathering_give_the_whole_and_solve_nothing_twice(tmp_path, monkeypatch):
    whole = results_of(f"study {TINY}", tmp_path / "whole")
    for part in ("1/2", "2/2"):
        assert command(f"study {TINY} --part {part} --resume --out", tmp_path / "array").status == 0
    monkeypatch.delattr("vpp_mpisppy.confidence.runner.solve_sample")
    gathered = results_of(f"study {TINY} --gather --resume", tmp_path / "array")
    assert gathered["tables"]["bounds"] == whole["tables"]["bounds"]


def test_a_users_plant_is_named_as_text_and_compared_with_nothing(tmp_path):
    plant = write_plant(tmp_path, TRADER.replace('"trader"', '"=1+1"'))
    results = results_of(f"study {TINY.replace('--case 2', '')} --plant", tmp_path / "out", plant)
    assert {row["case"] for row in rows_of(tmp_path / "out" / "bounds.csv")} == {"'=1+1"}
    assert "paper_" not in json.dumps([table["columns"] for table in results["tables"].values()])
