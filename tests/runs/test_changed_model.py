"""--resume is refused once anything behind a module has changed."""

import json
import sys

import pytest
from in_process import command, refusal, results_of

MODEL = """
import os
from pathlib import Path
import numpy as np, pyomo.environ as pyo
from mpisppy.utils import sputils
from stale_params import PENALTY
PRICE = float(np.loadtxt("price.txt"))

def scenario_creator(name):
    with open("log.txt", "a") as log:
        log.write(name)
    demand = float(Path(f"{name}.txt").read_text()) + float(os.environ["EXTRA"])
    m = pyo.ConcreteModel()
    m.x, m.short = pyo.Var(bounds=(0, 200)), pyo.Var(bounds=(0, None))
    m.meet = pyo.Constraint(expr=m.x + m.short >= demand)
    m.cost = pyo.Objective(expr=PRICE * m.x + PENALTY * m.short)
    sputils.attach_root_node(m, PRICE * m.x, [m.x])
    return m
"""
LINE = "saa --module-name stale_model.py --fixed-list --num-scens 30 --beta 0"
FILES = {
    "stale_model.py": MODEL,
    "stale_params.py": "from stale_base import *",
    "stale_base.py": "PENALTY = 2",
}


def forget():
    for name in FILES:
        sys.modules.pop(name.removesuffix(".py"), None)


@pytest.fixture(autouse=True)
def begun(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("EXTRA", "0")
    monkeypatch.setattr(sys, "path", list(sys.path))
    for name, text in (FILES | {"price.txt": "1"} | {f"scen{k}.txt": str(k) for k in range(30)}).items():
        (tmp_path / name).write_text(text)
    assert results_of(LINE, "out")["expected"]["estimate"] == pytest.approx(22)
    forget()
    yield
    forget()


@pytest.mark.parametrize(
    ("name", "text"), [("stale_base.py", "PENALTY = 10"), ("price.txt", "1.5"), ("scen17.txt", "99")]
)
def test_a_changed_file_is_named(name, text, tmp_path):
    (tmp_path / name).write_text(text)
    assert f"{name} has changed" in refusal(LINE, "--out", "out", "--resume")


def test_a_change_from_elsewhere_shows_in_the_scenarios(monkeypatch):
    monkeypatch.setenv("EXTRA", "1")
    assert "'scen0' has changed" in refusal(LINE, "--out", "out", "--resume")


def test_an_unchanged_model_resumes_whatever_it_wrote():
    assert "Resuming" in command(LINE, "--out", "out", "--resume").stderr


def test_a_checkpoint_without_the_record_resumes_with_a_warning(tmp_path):
    saved = json.loads((path := tmp_path / "out/vpp-checkpoint/identity.json").read_text())
    del saved["sources"]
    path.write_text(json.dumps(saved))
    done = command(LINE, "--out", "out", "--resume")
    assert done.status == 0 and "Resuming" in done.stderr and "kept no record" in done.stderr
