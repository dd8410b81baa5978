"""`--module-name`, as the owner of another model meets it."""

import gc

import foreign_model
import highspy
import numpy as np
import pytest
from mpi_jobs import run
from mpisppy.tests.examples import aircond, apl1p, farmer
from stock_mpisppy import EXAMPLES, command, stock_optimum

from vpp_mpisppy.cli.main import main
from vpp_mpisppy.model import Model

FOREIGN = ("--module-name", foreign_model.__file__)
NAMES = [f"scen{number}" for number in range(8)]
SMALL = ("--num-scens", 4, "--replications", 2, "--eval-scens", 32, "--eval-batches", 2, "--gap-batches", 2)
SMALL += ("--selection-batches", 1)


def solve(*arguments):
    return command("solve", *FOREIGN, "--num-scens", len(NAMES), *arguments)


def refusal(capsys, *arguments):
    with pytest.raises(SystemExit) as ending:
        command(*arguments)
    text = capsys.readouterr().err
    assert ending.value.code == 2, text
    assert "Traceback" not in text
    return text


@pytest.mark.parametrize("trait", ["usual", "incomplete"])
@pytest.mark.parametrize("whole", [False, True])
@pytest.mark.parametrize("maximise", [False, True])
@pytest.mark.parametrize("beta", [0, 0.4, 1])
def test_the_optimum_is_that_of_the_stock_extensive_form(trait, whole, maximise, beta):
    switches = ["--whole"] * whole + ["--maximise"] * maximise
    found = solve("--trait", trait, "--constant", 50, "--beta", beta, "--", *switches)
    keywords = {"trait": trait, "whole": whole, "maximise": maximise, "constant": 57}
    expected = stock_optimum(foreign_model.scenario_creator, NAMES, keywords, 1 - beta, beta)
    assert found["objective"] == pytest.approx(expected, rel=2e-6)
    assert (found["sense"], found["status"]) == ("max" if maximise else "min", "optimal")


@pytest.mark.parametrize(
    ("options", "risk"),
    [
        ([], (1, 1, 0.95)),
        (["--cvar-weight", 2, "--cvar-mean-weight", 0.5, "--cvar-alpha", 0.7], (0.5, 2, 0.7)),
    ],
)
def test_stock_cvar_options_mean_what_they_do_in_mpisppy(options, risk):
    expected = stock_optimum(foreign_model.scenario_creator, NAMES, {"constant": 7}, *risk)
    assert solve("--cvar", *options)["objective"] == pytest.approx(expected, rel=2e-6)


@pytest.mark.parametrize(
    ("options", "added"),
    [
        (["--constant", "-5"], -5),
        (["--constant", "-1e2"], -100),
        (["--constant=-.5"], -0.5),
        (["--fees", "1 2 4"], 7),
        (["--fees", "-1,-2"], -3),
        (["--rebates", "1", "-3", "--constant", "1"], 3),
        (["--disable-tax"], -7),
        (["--hours", "2.5"], 2.5),
        (["--alpha", "0.75"], 0.75),
        (["--alpha", "0.75", "--"], 0),
        (["--alpha", "0.75", "--hours", "1", "--", "--alpha", "30"], 31),
    ],
)
def test_its_own_options_reach_it(options, added):
    usual = solve("--beta", 0)["objective"]
    assert solve("--beta", 0, *options)["objective"] == pytest.approx(usual + added, abs=1e-3)


def test_a_shared_name_is_pointed_out_and_can_be_kept_apart(capsys):
    assert "`--`" in refusal(capsys, "solve", *FOREIGN, "--alpha", 30)
    assert solve("--alpha", 0.75, "--", "--alpha", 30)["risk"]["alpha"] == 0.75
    assert "warning" not in capsys.readouterr().err


def test_help_lists_its_options(capsys):
    main(["saa", *FOREIGN, "--help"])
    text = capsys.readouterr().out
    assert "what 100% of owners might do" in text and "--replications" in text


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        (["--trait", "nonlinear"], "nonlinear"),
        (["--trait", "three-stages"], "3 stages"),
        (["--constnt", "1"], "the nearest is --constant"),
        (["--constant", "much"], "constant"),
        (["--", "--beta", "1"], "--beta"),
        (["--trait", "short"], "cannot make 'scen2'"),
        (["--sampling", "sobol"], "sobol_sample"),
        (["--trait", "listed", "--num-scens", "4"], "does not name 4 scenarios"),
    ],
)
def test_refusals_name_their_cause(capsys, options, cause):
    assert cause in refusal(capsys, "solve", *FOREIGN, "--num-scens", 3, *options)


def test_a_required_option_is_required(tmp_path, capsys):
    module = tmp_path / "strict_model.py"
    module.write_text(
        "from foreign_model import *\nimport foreign_model\n"
        "def inparser_adder(cfg):\n"
        "    cfg.add_to_config('constant', 'needed', float, None, argparse_args={'required': True})\n"
        "    foreign_model.inparser_adder(cfg)\n"
    )
    assert "required: --constant" in refusal(capsys, "solve", "--module-name", module)
    found = command("solve", "--module-name", module, "--num-scens", len(NAMES), "--constant", 3)
    assert found["objective"] == pytest.approx(solve()["objective"] + 3, abs=1e-3)


def test_the_extensive_form_takes_integer_recourse():
    expected = stock_optimum(
        foreign_model.scenario_creator, NAMES, {"trait": "integer", "constant": 7}, 0.5, 0.5
    )
    assert solve("--trait", "integer", "--method", "ef")["objective"] == pytest.approx(expected, rel=2e-6)


def test_a_fixed_list_is_solved_whole_with_its_probabilities():
    keywords = {"trait": "listed", "constant": 7}
    expected = stock_optimum(
        foreign_model.scenario_creator, list(foreign_model.SEASONS), keywords, 0.5, 0.5, 0.6
    )
    found = command("solve", *FOREIGN, "--trait", "listed", "--alpha", 0.6, "--")
    assert found["objective"] == pytest.approx(expected, rel=2e-6)
    found = command("saa", *FOREIGN, "--trait", "listed", "--alpha", 0.6, "--")
    assert (found["lower_bound"]["low"], found["upper_bound"]["high"]) == pytest.approx(
        [expected] * 2, rel=2e-6
    )


def test_a_script_may_first_solve_with_highs_on_several_threads():
    usual = solve()["objective"]
    highspy.Highs.resetGlobalScheduler(True)
    own = highspy.Highs()
    own.setOptionValue("threads", 2)
    own.minimize(own.addVariable())
    assert solve()["objective"] == usual


def test_the_variables_keep_their_names_through_a_garbage_collection():
    model = Model(foreign_model, lambda _: {}, num_scens=1)
    assert model.sign == -1
    gc.collect()
    assert model.names == ["size[0]", "size[1]"]


def test_the_seed_moves_the_samples():
    first, again, other = (solve("--seed", seed)["objective"] for seed in (1, 1, 2))
    assert first == again != other != solve()["objective"]


def test_what_it_prints_stays_out_of_the_results(capsys):
    solve("--trait", "prints")
    written = capsys.readouterr()
    assert "building scen7" in written.err and "building" not in written.out


@pytest.mark.parametrize(("trait", "warned"), [("repeats", True), ("usual", False)])
def test_scenarios_that_repeat_bring_a_warning(trait, warned):
    found = command("saa", *FOREIGN, "--trait", trait, *SMALL)
    assert any("not independent" in warning for warning in found["warnings"]) == warned


def test_an_infeasible_plan_is_reported_with_its_share(tmp_path):
    np.save(tmp_path / "plan.npy", [0.0, 24.0])
    sizes = ("--num-scens", 4, "--eval-scens", 100, "--eval-batches", 2, "--gap-batches", 2)
    found = command("gap", *FOREIGN, "--trait", "incomplete", "--xhat", tmp_path / "plan.npy", *sizes)
    # The output is 24 × 0.85 on average, and the demand is uniform from 10 to 30.
    assert found["infeasible_share"] == pytest.approx((30 - 24 * 0.85) / 20, abs=0.08)
    assert found["gap"]["high"] is None and found["value"]["estimate"] is None
    assert any("infeasible in" in warning for warning in found["warnings"])


@pytest.mark.parametrize("name", ["solve", "saa"])
def test_its_own_key_error_is_not_taken_for_a_missing_scenario(name, capsys):
    with pytest.raises(SystemExit) as ending:
        command(name, *FOREIGN, "--trait", "misspelt")
    assert ending.value.code == 1 and capsys.readouterr().err.count("KeyError: 'demnd'") == 1


def test_its_own_exception_is_shown_once(tmp_path):
    done = run(2, "-m", "vpp_mpisppy.solve", *FOREIGN, "--trait", "raises", "--num-scens", 8, cwd=tmp_path)
    assert done.returncode == 1
    assert done.stderr.count("ZeroDivisionError: the owner's own fault") == 1
    assert "foreign_model.py" in done.stderr


@pytest.mark.parametrize("module", [farmer.__name__, EXAMPLES / "farmer.py"])
@pytest.mark.parametrize("sign", [1, -1])
def test_the_farmers_known_values(module, sign):
    sense = [] if sign > 0 else ["--farmer-maximize" if module == farmer.__name__ else "--maximise"]
    common = ("solve", "--module-name", module, "--num-scens", 3, *sense)
    neutral = command(*common, "--beta", 0, "--worth")
    assert sign * neutral["objective"] == pytest.approx(-108_390, abs=0.01)
    assert neutral["worth"]["perfect_information"]["expected"]["estimate"] == pytest.approx(7015.56, abs=0.01)
    assert neutral["worth"]["stochastic_solution"]["expected"]["estimate"] == pytest.approx(1150, abs=0.01)
    for beta, alpha, cost in [(0.5, 0.5, -92_066.667), (1, 0.9, -59_950)]:
        found = command(*common, "--beta", beta, "--alpha", alpha)
        assert sign * found["objective"] == pytest.approx(cost, abs=0.01)


def test_mpisppys_apl1p():
    expected = stock_optimum(apl1p.scenario_creator, NAMES, {"num_scens": 8}, 0.5, 0.5)
    found = command("solve", "--module-name", apl1p.__name__, "--num-scens", 8)
    assert found["objective"] == pytest.approx(expected, rel=2e-6)


def test_mpisppys_aircond_with_two_stages_and_with_three(capsys):
    keywords = aircond.kw_creator({"branching_factors": [8], "num_scens": 8})
    expected = stock_optimum(aircond.scenario_creator, NAMES, keywords, 0.5, 0.5)
    found = command("solve", "--module-name", aircond.__name__, "--branching-factors", 8)
    assert found["objective"] == pytest.approx(expected, rel=2e-6)
    for name in ("solve", "saa"):
        assert "3 stages" in refusal(
            capsys, name, "--module-name", aircond.__name__, "--branching-factors", "3 2"
        )


def test_mpisppys_sizes_has_only_a_scenario_creator_and_needs_two_options(capsys):
    sizes = ("solve", "--module-name", "mpisppy.tests.examples.sizes.sizes", "--num-scens", 3, "--beta", 0)
    text = refusal(capsys, *sizes)
    assert "--first-scenario" in text and "--scenario-kwargs" in text
