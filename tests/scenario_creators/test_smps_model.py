"""SMPS problems from end to end, against published optima and stock mpi-sppy."""

import numpy as np
import pytest
from mpi_jobs import results_without_timings, succeed
from shared_files import shared
from smps_files import CORE, DEMANDS, write_smps
from stock_mpisppy import command

from scenario_creators import smps
from vpp_mpisppy import InputError, Problem, Sample, Settings, run_saa, run_solve
from vpp_mpisppy.samples import Stream, batches
from vpp_mpisppy.solvers.translate import translate
from vpp_mpisppy.subproblems.linear import LpScenarios

RANDOM_EVERYWHERE = (
    DEMANDS
    + "INDEP NORMAL\n SELL COST -3 0.25\n RHS COST 5 1\nINDEP UNIFORM\n UP B SELL 9 50\n BUY STOCK -1 -0.8\n"
)


def solve(folder, **settings):
    return run_solve(Problem(smps=folder), Settings(**{"beta": 0.0} | settings))


@pytest.mark.parametrize("method", ["lshaped", "ef"])
def test_the_newsvendor_in_either_sense(method, tmp_path):
    """He buys 40 and sells 27.5 on average; in the worst quarter he would sell only 10."""
    result = solve(write_smps(tmp_path), method=method)
    assert (result["objective"], result["xhat"]) == (pytest.approx(-42.5), pytest.approx({"x[BUY]": 40}))
    profit = (
        CORE.replace("ROWS", "OBJSENSE MAX\nROWS").replace("COST      1", "COST      -1").replace("-3.", "3.")
    )
    result = solve(write_smps(tmp_path, profit), method=method, beta=1.0, alpha=0.75)
    assert (result["sense"], result["objective"]) == ("max", pytest.approx(20))


@pytest.mark.parametrize("sobol", [False, True])
def test_the_template_gives_the_scenarios_of_the_pyomo_model(sobol, tmp_path):
    problem = smps.read_smps(write_smps(tmp_path, random=RANDOM_EVERYWHERE))
    sample, x = Sample(1000, 200, sobol), np.array([25.0])
    names = smps.scenario_names_creator(9, start=1125)
    models = [smps.scenario_creator(name, problem, sobol_sample=sample if sobol else None) for name in names]
    expected = LpScenarios([translate(model).program for model in models], np.ones(9), 1, "highs").profits(x)
    found = smps.batch_recourse(problem).load(sample, range(125, 134), "highs").profits(x)
    assert found == pytest.approx(expected) and len(set(found)) == 9


@pytest.mark.parametrize("limit", [" RHS BUDGET", " UP B BUY"])
def test_a_sample_is_bound_by_its_own_random_first_stage_limits_only(limit, tmp_path):
    folder = write_smps(tmp_path, random=f"{DEMANDS}INDEP UNIFORM\n{limit} 1 9\n")
    problem = smps.read_smps(folder)
    for seed in range(1, 4):
        sample = batches(seed, Stream.OPTIMISATION, 1, 1)[0]
        (scenario,), _ = problem.scenarios(sample, range(1), listed=False)
        most = min(scenario.upper[0], scenario.row_upper[0])
        assert solve(folder, seed=seed, num_scens=1)["objective"] == pytest.approx(-2 * most)


def test_the_command_takes_one_path_or_several(tmp_path):
    """With a budget of 15, he sells 12.5 on average."""
    folder = write_smps(tmp_path)
    assert command("solve", "--smps", folder, "--beta", 0)["settings"]["smps"] == str(folder)
    (core := folder / "poor.cor").write_text(CORE.replace("100.0", "15.0 "))
    (stoch := folder / "even.sto").write_text("STOCH\nINDEP\n RHS DEMAND 10 .5\n RHS DEMAND 30 .5\nENDATA")
    results = command("solve", "--smps", core, stoch, "--beta", 0)
    assert results["objective"] == pytest.approx(15 - 3 * 12.5)
    assert results["settings"]["smps"] == [str(core), str(stoch)]
    with pytest.raises(InputError, match="smps is empty"):
        Problem(smps=[])


def test_mpisppys_own_driver_solves_it(tmp_path):
    files = [write_smps(tmp_path) / "news.cor", tmp_path / "news.sto"]
    options = ["--module-name", "scenario_creators.smps", "--smps", *files, "--EF"]
    done = succeed(
        None, "-m", "mpisppy.generic_cylinders", *options, "--EF-solver-name", "highs", cwd=tmp_path
    )
    assert float(done.stdout.split("EF objective:")[1].split()[0]) == pytest.approx(-42.5)


def test_any_number_of_ranks_gives_the_same_bits(tmp_path):
    command = ["-m", "vpp_mpisppy.solve", "--smps", write_smps(tmp_path, random=RANDOM_EVERYWHERE)]
    for ranks in (1, 3):
        succeed(ranks, *command, "--num-scens", 300, "--out", tmp_path / str(ranks))
    one, three = (results_without_timings(tmp_path / ranks) for ranks in "13")
    assert all(one[key] == three[key] for key in ("objective", "bound", "iterations", "xhat"))


@pytest.mark.parametrize(
    ("name", "beta", "optimum"), [("lands", 0.0, 381.8533), ("lands", 0.5, 408.0933), ("pgp2", 0.0, 447.3243)]
)
def test_published_optima(name, beta, optimum):
    result = solve(shared(f"data/smps/{name}"), beta=beta, alpha=0.5, rel_gap=1e-9)
    assert (result["status"], round(result["objective"], 4)) == ("optimal", optimum)


def test_the_published_optimum_of_a_problem_that_repeats_a_line():
    assert round(solve(shared("data/smps/4node"))["objective"], 1) == 423.0


@pytest.mark.parametrize(("name", "num_scens"), [("pgp2", None), ("20term", 6), ("ssn", 6), ("storm", 6)])
def test_with_cvar_the_optimum_is_that_of_the_extensive_form(name, num_scens):
    ours, extensive = (
        solve(shared(f"data/smps/{name}"), beta=0.5, alpha=0.7, num_scens=num_scens, method=method)
        for method in ("lshaped", "ef")
    )
    assert ours["objective"] == pytest.approx(extensive["objective"], rel=1e-6)


def test_the_bounds_hold_the_optimum_of_a_million_scenarios():
    sizes = {"num_scens": 128, "replications": 8, "eval_scens": 1024, "eval_batches": 10, "gap_batches": 0}
    result = run_saa(
        Problem(smps=shared("data/smps/lands_1e6")), Settings(beta=0.0, sampling="sobol", **sizes)
    )
    assert 225 < result["lower_bound"]["low"] < 225.6294 < result["upper_bound"]["high"] < 226


@pytest.mark.parametrize(("name", "published"), [("sslp_5_25_50", -121.6), ("sslp_15_45_10", -260.5)])
def test_the_integer_lshaped_method_reaches_the_published_optimum(name, published):
    result = solve(shared(f"data/smps/{name}"))
    assert result["objective"] == pytest.approx(published) and not result["notes"]


def test_integer_recourse_without_a_binary_first_stage_goes_to_the_extensive_form():
    folder = shared("data/smps/sizes3")
    # With no gap, which takes much longer to prove, CPLEX finds 226,191.
    result = solve(folder, rel_gap=0.005)
    assert "the extensive form is solved" in result["notes"][-1]
    assert result["bound"] <= 226_191.5 and 226_190.5 <= result["objective"] < 1.006 * 226_191
