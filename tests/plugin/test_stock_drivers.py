"""Our plant under mpi-sppy's own programs."""

import re
import runpy
import sys

import numpy as np
import pytest
from mpi_jobs import succeed
from mpisppy.utils import config
from stock_mpisppy import ROOT, command

from scenario_creators import vpp
from vpp_mpisppy import MMWConfidenceIntervals

PLANT = ("--case", 2, "--hours", 6)
EXTENSIVE = ("--EF", "--EF-solver-name", "highs", "--EF-mipgap", 0)
CVAR = ("--cvar", "--cvar-mean-weight", 0.5, "--cvar-weight", 0.5, "--cvar-alpha", 0.5)
SIZES = ("--num-scens", 3, "--eval-scens", 50, "--eval-batches", 2, "--gap-batches", 2)


@pytest.fixture
def stock(tmp_path, monkeypatch):
    """Runs one of mpi-sppy's programs in this process, and returns its variables."""
    monkeypatch.chdir(tmp_path)  # for its log files
    monkeypatch.setattr(sys, "path", sys.path.copy())
    command("solve", *PLANT, "--num-scens", 1)  # HiGHS then keeps to one thread, as other tests need

    def run(program, *arguments):
        monkeypatch.setattr(sys, "argv", [program, *map(str, arguments)])
        return runpy.run_module(f"mpisppy.{program}", run_name="__main__")

    return run


@pytest.fixture
def extensive(stock, monkeypatch):
    """The optimum that the generic driver prints."""
    from mpisppy.generic import ef

    said = []
    monkeypatch.setattr(ef, "global_toc", said.append)

    def solve(module, *arguments):
        said.clear()
        stock("generic_cylinders", "--module-name", module, *EXTENSIVE, *arguments)
        return float(said[0].removeprefix("EF objective: "))

    return solve


@pytest.fixture
def scenario_file(tmp_path):
    rows = [
        f"{name},{hour},{price + 3 * hour},{wind},{probability}"
        for name, price, wind, probability in [
            ("low", 10, 2, 0.1),
            ("usual", 40, 9, 0.2),
            ("high", 90, 5, 0.7),
        ]
        for hour in range(1, 5)
    ]
    (path := tmp_path / "mine.csv").write_text("\n".join(["scenario,hour,price,wind_mw,probability", *rows]))
    return path


@pytest.mark.parametrize(("module", "risk"), [("scenario_creators", ()), ("scenario_creators.vpp", CVAR)])
def test_the_extensive_form_has_our_optimum_and_its_plans_are_read(extensive, module, risk):
    files = ("--solution-base-name", "plan", "--write-xhat-file", "tree.csv")
    optimum = extensive(module, *PLANT, "--num-scens", 3, *risk, *files)
    ours = (*PLANT, *(risk or ("--beta", 0)))
    assert command("solve", *ours, "--num-scens", 3)["objective"] == pytest.approx(optimum, rel=2e-6)
    plans = command("gap", *ours, *SIZES, "--xhat", "plan.npy", "plan.csv", "tree.csv")["plans"]
    for plan in plans:
        written = np.load("plan.npy")[: len(plan["xhat"])]
        assert list(plan["xhat"].values()) == pytest.approx(written, abs=1e-6)
        assert plan["value"] == pytest.approx(plans[0]["value"])


@pytest.mark.parametrize("count", [(), ("--num-scens", 3)])
def test_a_scenario_file_keeps_its_probabilities(extensive, scenario_file, count):
    plant = ("--case", 2, "--scenarios", scenario_file, *CVAR)
    ours = command("solve", *plant)["objective"]
    assert extensive("scenario_creators", *plant, *count) == pytest.approx(ours, rel=2e-6)
    as_module = command("solve", "--module-name", "scenario_creators", *plant, *count)
    assert as_module["objective"] == pytest.approx(ours, rel=2e-6)


def test_the_plants_start_is_not_mpisppys():
    cfg = config.Config()
    vpp.inparser_adder(cfg)
    cfg.import_argparse(cfg.create_parser("stock").parse_args(["--start", "no time", "--prices", "a", "b"]))
    assert "start" not in cfg
    assert (cfg.start_time, cfg.prices) == ("no time", ["a", "b"])


def test_stock_mmw_reads_our_plan_and_finds_our_gaps(stock, scenario_file, tmp_path):
    (tmp_path / "my_plant.py").write_text("from scenario_creators import *\n")
    sys.path.append(str(tmp_path))
    plant = ("--case", 2, "--scenarios", scenario_file)
    command("solve", *plant, "--beta", 1, out="run")
    # As many as the file holds, yet each batch must be a fresh draw.
    batches = ("--MMW-batch-size", 3, "--MMW-num-batches", 3, "--start-scen", 2, "--confidence-level", 0.95)
    options = ("--xhatpath", "run/xhat.npy", "--EF-solver-name", "highs", *plant, *batches)
    ran = stock("confidence_intervals.mmw_conf", "my_plant.py", *options)
    ours = MMWConfidenceIntervals("scenario_creators", ran["cfg"], ran["xhat"], 3, 3, 2).run()
    assert ours["Glist"] == pytest.approx(ran["r"]["Glist"], abs=0.05) and ours["std"] > 1


def test_stock_mmw_takes_the_module_by_its_path(stock, tmp_path):
    (tmp_path / "scenario_creators").symlink_to(ROOT / "scenario_creators")
    command("solve", *PLANT, "--num-scens", 2, "--beta", 0, out="run")
    batches = ("--MMW-batch-size", 2, "--confidence-level", 0.95)
    options = ("--xhatpath", "run/xhat.npy", "--EF-solver-name", "highs", *PLANT, *batches)
    gaps = stock("confidence_intervals.mmw_conf", "scenario_creators/vpp.py", *options)["r"]["Glist"]
    assert gaps[0] == pytest.approx(0, abs=0.05) and gaps[1] <= 0  # the first batch is the plan's own sample


def test_progressive_hedging_brackets_our_optimum_and_its_spoke_reads_our_plan(tmp_path):
    plant = ("--case", 2, "--hours", 12, "--num-scens", 3)
    optimum = command("solve", *plant, "--beta", 0, out=tmp_path / "run")["objective"]
    driver = "-m mpi4py -m mpisppy.generic_cylinders --module-name scenario_creators"
    hedging = "--solver-name highs --default-rho 1 --linearize-proximal-terms --max-iterations 2 --rel-gap 0"
    spoke = "--xhatshuffle --xhat-from-file run/xhat.npy"
    said = succeed(2, *f"{driver} {hedging} {spoke}".split(), *plant, cwd=tmp_path).stdout
    outer, inner = map(float, re.findall(r"([\d.]+) +([\d.]+) +[\d.]+%", said)[-1])
    assert inner == pytest.approx(optimum, rel=2e-6) and outer > inner
