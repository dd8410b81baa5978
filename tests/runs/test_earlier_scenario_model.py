"""Runs that release 41d4e3e began with --prices. If one fails, mend the reader and not the files."""

import json
import shutil
from pathlib import Path

import pytest
from in_process import command, refusal, results_of
from mpi_jobs import saved_tasks

DATA = "--plant plant.toml --prices prices.csv --hours 3 --num-scens 4 --eval-scens 10"
SAA = f"saa {DATA} --replications 2 --selection-batches 1 --eval-batches 2 --gap-batches 0"
# The release wrote each folder with its line. Of its outputs, results.json alone is kept.
LINES = {
    "saa": SAA,
    "arima": f"{SAA} --price-model arima",
    "backtest": f"backtest {DATA} --weeks 1 --strategies plan",
}


@pytest.fixture(autouse=True)
def _among_the_stored_runs(tmp_path, monkeypatch):
    shutil.copytree(Path(__file__).with_name("fitted-41d4e3e"), tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)


def contents(out):
    return {path: path.read_bytes() for path in Path(out).rglob("*") if path.is_file()}


def interrupted(out):
    """The tasks that are left."""
    Path(out, "results.json").unlink()
    Path(out, "vpp-checkpoint/finished").unlink()
    return {path: path.read_bytes() for path in saved_tasks(out)}


@pytest.mark.parametrize("name", ["saa", "backtest"])
def test_a_finished_run_gives_its_stored_figures(name):
    stored = json.loads(Path(name, "results.json").read_text())
    Path(name, "results.json").write_text(json.dumps(stored | {"name": "As stored"}))
    before = contents(name)
    done = command(f"{LINES[name]} --resume --out {name}")
    assert done.status == 0 and "finished with an earlier scenario model" in done.stderr
    assert done.stdout.startswith("As stored") and contents(name) == before


@pytest.mark.parametrize(("name", "figure"), [("saa", "expected"), ("backtest", "weeks")])
def test_an_unfinished_run_is_done_again_and_loses_nothing(name, figure):
    old, line = interrupted(name), f"{LINES[name]} --resume --out {name}"
    assert "unfinished run" in refusal(f"{LINES[name]} --out {name}")
    done = command(line)
    assert done.status == 0 and "belong to an earlier scenario model, so they are done again" in done.stderr
    fresh = results_of(LINES[name], "fresh")
    assert json.loads(Path(name, "results.json").read_text())[figure] == fresh[figure]
    assert old.items() <= contents(name).items()
    assert len(saved_tasks(name)) == len(old) + len(saved_tasks("fresh"))
    again = command(line).stderr
    assert f"where {len(saved_tasks('fresh'))} of the tasks" in again and "earlier scenario" not in again


def test_an_arima_alone_goes_on_with_its_tasks():
    stored, old = json.loads(Path("arima/results.json").read_text()), interrupted("arima")
    assert results_of(f"{LINES['arima']} --resume", "arima")["expected"] == stored["expected"]
    assert {path: path.read_bytes() for path in saved_tasks("arima")} == old
