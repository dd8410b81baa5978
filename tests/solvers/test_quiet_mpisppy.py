from mpi_jobs import succeed

MODEL = """
import logging
import pyomo.environ as pyo
from mpisppy.utils import sputils

logging.getLogger("pyomo.core").warning("a word at import")

def scenario_creator(name):
    m = pyo.ConcreteModel()
    m.x, m.y = pyo.Var(bounds=(0, 5)), pyo.Var(bounds=(0, 2))
    m.x.value = -1
    logging.getLogger("mpisppy.model").warning("a word from mpi-sppy")
    m.link = pyo.Constraint(expr=m.y <= m.x)
    m.cost = pyo.Objective(expr=m.x - 3 * m.y)
    sputils.attach_root_node(m, m.x, [m.x])
    m._mpisppy_probability = "uniform"
    return m

def scenario_names_creator(count, start=None):
    return [f"s{number}" for number in range(start or 0, (start or 0) + count)]

def kw_creator(cfg):
    return {}
"""


def test_the_command_shows_the_libraries_warnings_apart_from_its_results(tmp_path):
    (tmp_path / "warns.py").write_text(MODEL)
    line = ["--module-name", tmp_path / "warns.py", "--num-scens", 2, "--out", tmp_path / "out"]
    done = succeed(None, "-m", "vpp_mpisppy.solve", *line)
    for words in ("Setting Var 'x' to a numeric value", "a word from mpi-sppy", "a word at import"):
        assert words in done.stderr and words not in done.stdout
    assert "Initializing mpi-sppy" not in done.stdout + done.stderr
