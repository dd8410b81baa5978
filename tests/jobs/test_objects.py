"""Typed results out, and plans as objects in."""

import dataclasses
import json
import pickle

import numpy as np
import pandas as pd
import pytest
from in_process import results_of
from report_runs import SIZES, stock_model
from shared_files import ROOT

import vpp_mpisppy as vpp
from vpp_mpisppy import Data, InputError, Output, Problem, Result, Settings, Study

DAY = Problem(case=2, data=Data(hours=6))
SMALL = Settings(**SIZES)
VALUING = dataclasses.replace(SMALL, gap_batches=0)


@pytest.fixture(scope="module")
def result(tmp_path_factory):
    return vpp.run_saa(DAY, SMALL, Output(tmp_path_factory.mktemp("week")))


def assert_is_file(frame, path):
    pd.testing.assert_frame_equal(frame, pd.read_csv(path), check_dtype=False)


def test_a_result_is_typed_frozen_and_still_results_json(result):
    stored = json.loads((result.folder / "results.json").read_text())
    assert json.loads(json.dumps(dict(result))) == stored == result
    for same in (result, pickle.loads(pickle.dumps(result)), Result(stored, result.folder)):
        assert type(same) is vpp.SaaResult and same.summary() == result.summary()
        assert dataclasses.asdict(same.expected) == stored["expected"]
        assert (same.gap.high, same.cvar[1].var) == (stored["gap"]["high"], stored["cvar"][1]["var"])
        assert same.objective.low == stored["lower_bound"]["low"]
    with pytest.raises(dataclasses.FrozenInstanceError):
        result.gap = None


def test_the_tables_of_a_plan(result):
    assert_is_file(result.plan, result.folder / "plan.csv")
    assert result.replications["bound"].mean() == pytest.approx(result.upper_bound.estimate)
    bands, stored = result.bands, result["bands"]
    assert bands.query("name == 'price'")["q95"].tolist() == stored["price"][-1]
    for asset in stored["dispatch"]:
        rows = bands[bands["name"] == asset["name"]]
        assert (rows["q25"].tolist(), rows["time"].tolist()) == (asset["mw"][1], result["week"]["times"])


def test_the_tables_of_the_other_commands(tmp_path):
    frontier = vpp.run_frontier(DAY, SMALL, Output(tmp_path / "f"), betas=np.array([0, 1]))
    assert_is_file(frontier.frontier, tmp_path / "f" / "frontier.csv")
    assert vpp.run_gap(DAY, VALUING, xhat=frontier.points[1]).xhat == frontier.points[1].xhat
    sample = vpp.run_sample(DAY, SMALL, Output(tmp_path / "s"))
    assert_is_file(sample.scenarios, tmp_path / "s" / "scenarios.csv")
    sizes = {"num_scens": [2], "eval_scens": [4], "selection_batches": [1], "eval_batches": [2]}
    design = Study(risks=[(0.5, 0.9)], replications=2, gap_batches=0, **sizes)
    study = vpp.run_study(DAY, SMALL, Output(tmp_path / "t"), study=design)
    assert_is_file(study.tables["bounds"], tmp_path / "t" / "bounds.csv")


def test_another_models_plan_reads_back():
    solved = vpp.run_solve(problem := stock_model(may_run_short=True), Settings(num_scens=3))
    assert list(solved.plan) == ["variable", "value"] and solved.bands.empty
    assert vpp.run_solve(problem, Settings(num_scens=3), xhat=solved.plan).objective == solved.objective


def test_every_form_of_a_plan_is_the_same_plan(result):
    values, plan = list(result.xhat.values()), result.plan
    forms = [result, dict(result), result.xhat, np.array(values), values, result.folder / "plan.csv", plan]
    forms += [plan[::-1], plan.set_index("variable"), plan.set_index("variable")["value"]]
    found = vpp.run_gap(DAY, VALUING, xhat=forms)
    assert [given.xhat for given in found.plans] == [result.xhat] * len(forms)
    assert found.plans[1].file == "xhat[1]" and not any("xhat" in text for text in found.warnings)
    assert vpp.run_gap(DAY, VALUING, xhat=values).expected == result.expected


def test_a_checkpoint_knows_an_edited_plan_from_the_first(result, tmp_path):
    output, edited = Output(tmp_path, resume=True), result.plan
    edited.loc[edited["price"].notna(), "value"] = 0.0
    assert vpp.run_gap(DAY, VALUING, output, xhat=edited)["plan"]["sell_mw"] == 0 < result["plan"]["sell_mw"]
    vpp.run_gap(DAY, VALUING, output, xhat=edited.copy())
    with pytest.raises(InputError, match=r"xhat\.xhat was"):
        vpp.run_gap(DAY, VALUING, output, xhat=result.plan)


@pytest.mark.parametrize(
    ("spoil", "words"),
    [
        (lambda plan: plan.assign(value=1e6), "Make it an integer from 0 to 1"),
        (lambda plan: plan.assign(value=np.nan), r"xhat \(as CSV\), line 2"),
        (lambda plan: plan.assign(decision="on"), "the decision is 'on'"),
        (lambda plan: plan[:-1], "has no value for"),
        (lambda plan: plan.drop(columns="value"), "no columns `variable` and `value`"),
        (lambda plan: np.zeros(3), "holds 3 values"),
        (lambda plan: np.zeros((2, 3)), "one number for each"),
        (lambda plan: np.full(3, np.inf), "not a finite number"),
        (lambda plan: [plan, 3], r"xhat\[1\] is 3"),
        (lambda plan: None, "xhat is None"),
        (lambda plan: vpp.run_sample(DAY, SMALL), "holds no plan"),
    ],
)
def test_a_bad_plan_is_refused(result, spoil, words):
    with pytest.raises(InputError, match=words):
        vpp.run_gap(DAY, VALUING, xhat=spoil(result.plan))


@pytest.mark.parametrize(
    "call",
    [
        "run_saa(Plant([]))",
        "run_solve(Settings())",
        "run_sample(Problem(), {'seed': 1})",
        "run_gap(Problem(), Settings(), 'week', xhat='plan.csv')",
        "run_frontier(betas=0.5)",
        "run_frontier(betas=['0.5'])",
        "run_study(study='quick')",
        "run_study(output=Output('week'), part='1/2')",
        "Problem(plant=3)",
        "Problem(case='2')",
        "Problem(data={'hours': 3})",
        "Problem(module_name=3)",
        "Problem(module_name='farmer', module_args='--crops 3')",
        "Problem(smps=3)",
        "Settings(beta='0.3')",
        "Settings(mean_weight='1')",
        "Settings(alpha=[0.9])",
        "Settings(seed=None)",
        "Settings(num_scens=True)",
        "Settings(worth='no')",
        "Settings(solver_name=None)",
        "Output(out=5)",
        "Output(resume='no')",
        "Study(num_scens=10)",
        "Study(risks=[0.5])",
    ],
)
def test_a_wrong_type_is_named(call):
    with pytest.raises(InputError, match=r" is .*\. Give "):
        eval(call, {name: getattr(vpp, name) for name in vpp.__all__})


def test_decimal_may_be_meant_for_the_plan_alone(tmp_path):
    sizes = "--gap-batches 0 --eval-scens 4 --eval-batches 2 --decimal comma"
    (plan := tmp_path / "plan.csv").write_text("variable;value\norder;1,250\n")
    model = ROOT / "examples" / "newsvendor.py"
    assert results_of(f"gap {sizes} --xhat {plan} --module-name {model}", tmp_path / "m")["xhat"] == {
        "order": 1.25
    }
    table = vpp.run_solve(DAY, SMALL).plan[["variable", "value"]].astype({"value": int}).astype(str)
    table.loc[table["variable"].str.startswith("contract"), "value"] = "0"
    table.loc[0, "value"] = "1,250"
    table.to_csv(plan, sep=";", index=False)
    found = results_of(f"gap {sizes} --xhat {plan} --case 2 --hours 6", tmp_path / "p")
    assert found["xhat"][table.loc[0, "variable"]] == 1.25
