"""Every hook of mpi-sppy's module contract is honoured, harmless, or refused by name."""

import re
from pathlib import Path
from types import ModuleType

import mpisppy
import pyomo.environ as pyo
import pytest
from mpisppy.extensions.extension import EFExtension
from mpisppy.utils import cfg_vanilla, config
from mpisppy.utils.sputils import attach_root_node, extract_num
from shared_files import ROOT

from vpp_mpisppy import MMWConfidenceIntervals, Problem, Settings, run_saa, run_solve
from vpp_mpisppy.errors import InputError

NEUTRAL = Settings(beta=0, num_scens=2)


def scenario_creator(name, penalty=1.2):
    """The demand is 10 or 30. Ordering 10 is best, and costs 22."""
    m = pyo.ConcreteModel()
    m.x, m.short = pyo.Var(bounds=(0, 100)), pyo.Var(bounds=(0, None))
    m.meet = pyo.Constraint(expr=m.x + m.short >= 10 + 20 * (extract_num(name) % 2))
    m.cost = pyo.Objective(expr=m.x + penalty * m.short)
    attach_root_node(m, m.x, [m.x])
    return m


def problem(*options, **hooks):
    module = ModuleType("orders")
    vars(module).update({"scenario_creator": scenario_creator} | hooks)
    return Problem(module_name=module, module_args=options)


class Cap(EFExtension):
    def __init__(self, form, most):
        super().__init__(form)
        self.most = most

    def pre_solve(self):
        scenarios = self.ef.local_scenarios.values()
        self.ef.ef.cap = pyo.Constraint(
            expr=sum(s._mpisppy_probability * s.short for s in scenarios) <= self.most
        )


def capping(ef_dict, cfg):
    cfg_vanilla.ef_extension_adder(ef_dict, Cap)
    ef_dict["extension_kwargs"] = {"most": 4}


def table():
    """Each name in the manual's table, and the first word of what is done with it."""
    section = (ROOT / "docs/your-model.md").read_text(encoding="utf-8").split("### Hooks")[1].split("\n#")[0]
    rows = [line.split("|") for line in section.splitlines() if line.startswith("| ")]
    return {name: re.match(r" (\w+)", row[2])[1] for row in rows for name in re.findall(r"`(\w+)`", row[1])}


def test_the_manual_lists_every_hook_that_mpisppys_drivers_look_for():
    home = Path(mpisppy.__file__).parent
    patterns = ("generic*.py", "mrp_generic.py", "generic/*.py", "confidence_intervals/**/*.py")
    files = [file for pattern in patterns for file in home.glob(pattern)]
    files += [home / "utils/amalgamator.py", home / "utils/cfg_vanilla.py"]
    uses = r"(?:has|get)attr\((?:self\.)?(?:module|refmodel), *['\"](\w+)|\b(?:module|refmodel)\.([a-z]\w+)\("
    hooks = {a or b for file in files for a, b in re.findall(uses, file.read_text(encoding="utf-8"))}
    assert len(hooks) > 15 and hooks <= table().keys()


def test_the_harmless_hooks_are_never_called():
    def called(*_):
        raise SystemExit

    harmless = [name for name, fate in table().items() if fate == "harmless"]
    assert "custom_writer" in harmless
    assert run_solve(problem(**dict.fromkeys(harmless, called)), NEUTRAL)["objective"] == pytest.approx(22)


@pytest.mark.parametrize(("beta", "cost"), [(0, 22 + 1.2 * 4), (0.5, (26.8 + 22 + 1.2 * 8) / 2)])
def test_an_extension_of_the_extensive_form_is_honoured(beta, cost):
    """An expected shortage of at most 4 needs an order of 22."""
    found = run_solve(problem(ef_dict_callback=capping), Settings(beta=beta, num_scens=2))
    assert (found["objective"], found["xhat"]["x"]) == pytest.approx((cost, 22))
    assert found["distribution"]["mean"] == pytest.approx(26.8) and found["settings"]["method"] == "ef"


def test_whatever_values_scenarios_one_by_one_refuses_an_extension():
    capped = problem(ef_dict_callback=capping)
    for job in (
        lambda: run_saa(capped),
        lambda: run_solve(capped, Settings(worth=True)),
        MMWConfidenceIntervals(capped.module_name, config.Config(), {"ROOT": [22]}, 2, 2, 0).run,
    ):
        with pytest.raises(InputError, match="ef_dict_callback adds an extension"):
            job()


def test_a_callback_that_only_tunes_the_solver_is_harmless():
    found = run_solve(problem(ef_dict_callback=lambda d, _: d["solver_options"].update(threads=2)), NEUTRAL)
    assert found["objective"] == pytest.approx(22) and found["settings"]["method"] == "lshaped"


@pytest.mark.parametrize(
    ("name", "hook"),
    [
        ("hub_and_spoke_dict_callback", print),
        ("ef_dict_callback", lambda d, _: d["scenario_creator_kwargs"].update(penalty=3)),
        ("ef_dict_callback", lambda d, _: d["all_scenario_names"].pop()),
        ("ef_dict_callback", lambda d, _: d.update(scenario_creator=print)),
        ("ef_dict_callback", lambda _, cfg: cfg.tee_EF),
    ],
)
def test_other_callbacks_are_refused_with_a_cure_that_works(name, hook):
    with pytest.raises(InputError, match=f"{name}.*--ignore-callbacks"):
        run_solve(problem(**{name: hook}), NEUTRAL)
    found = run_solve(problem("--ignore-callbacks", **{name: hook}), NEUTRAL)
    assert found["objective"] == pytest.approx(22) and name in found["warnings"][0]


def with_old_probability(name):
    (m := scenario_creator(name)).PySP_prob = 0.5
    return m


@pytest.mark.parametrize(
    ("hooks", "name"),
    [
        ({"consensus_vars_creator": print}, "consensus_vars_creator"),
        ({"scenario_creator": with_old_probability}, "PySP_prob"),
        (
            {"inparser_adder": lambda cfg: cfg.add_to_config("cc_indicator_var", "", str, "met")},
            "cc_indicator_var",
        ),
        ({"get_mpisppy_helper_object": lambda _: problem(consensus_vars_creator=print).module_name}, "ADMM"),
    ],
)
def test_what_changes_the_problem_in_other_ways_is_refused_by_name(hooks, name):
    with pytest.raises(InputError, match=name):
        run_solve(problem(**hooks), NEUTRAL)


def test_options_stand_in_for_the_names_and_the_keywords():
    names = []
    options = ("--first-scenario", "Day09", "--scenario-kwargs", "penalty=3", "label=a b")

    def creator(name, penalty, label):
        names.append((name, label))
        return scenario_creator(name, penalty)

    assert run_solve(problem(*options, scenario_creator=creator), NEUTRAL)["objective"] == pytest.approx(30)
    assert set(names) == {("Day09", "a b"), ("Day10", "a b")}
    with pytest.raises(InputError, match=r"'penalty' and 'label'.*--scenario-kwargs"):
        run_solve(problem(scenario_creator=creator), NEUTRAL)
