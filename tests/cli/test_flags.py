import ast
import re

import pytest
from shared_files import ROOT

from vpp_mpisppy.cli.flags import OPTIONS, as_flags
from vpp_mpisppy.errors import InputError, log, spelling


@pytest.mark.parametrize(
    ("python", "command"),
    [
        ("Raise Settings.time_limit.", "Raise --time-limit."),
        ("Give Data.wind or Data.history, or both.", "Give --wind or --history, or both."),
        ("Try Settings(sampling='sobol').", "Try --sampling sobol."),
        ("Settings(risk='robust', radius=0.5)", "--risk robust --radius 0.5"),
        ("Give Data(start='2025-03-03 00:00').", "Give --start '2025-03-03 00:00'."),
        ("Data(arima='(1,0,1)(1,1,1)24')", "--arima '(1,0,1)(1,1,1)24'"),
        ("Data(slopes={'gas': 1.8}) or Data.slopes", "--slope gas=1.8 or --slope"),
        ("Output(out='my week', resume=True)", "--out 'my week' --resume"),
        ("run_backtest(weeks=...) and run_backtest(operated=False)", "--weeks and --no-operated"),
        ("run_frontier(betas=[0, 0.5, 1]), run_study(part=(3, 8))", "--betas 0 0.5 1, --part 3/8"),
        ("Problem(smps=['my shop', 'a.sto'])", "--smps 'my shop' a.sto"),
    ],
)
def test_options_are_spelt_as_flags(python, command):
    assert as_flags(python) == command


@pytest.mark.parametrize(
    "text", ["Data.csv", "Data.prices.csv", "in/Data.prices", "MyData.wind", "Data(x)", "run_model(x=1)"]
)
def test_a_users_own_names_are_left_alone(text):
    assert as_flags(f"{text} is missing.") == f"{text} is missing."


def test_errors_and_warnings_are_spelt_only_meanwhile(caplog):
    with pytest.raises(InputError, match=r"^Give --start\.$"), spelling(as_flags):
        log.warning("Raise Settings.seed.")
        raise InputError("Give Data.start.")
    log.warning("Raise Settings.seed.")
    assert caplog.messages == ["Raise --seed.", "Raise Settings.seed."]


OTHER_PROGRAMS_FLAGS = {
    "parallel/launch.py": "--mpi",  # srun's
    "jobs/plans.py": "--cvar",  # mpi-sppy's
    # mpi-sppy's, and those that its command lines gain with a model module.
    "plugin": "--cvar --cvar-eta- --num-scens --smps --ignore-callbacks --first-scenario --scenario-kwargs",
}


def strings_outside_the_command_line():
    for path in sorted((package := ROOT / "vpp_mpisppy").rglob("*.py")):
        if not (name := path.relative_to(package).as_posix()).startswith("cli/"):
            nodes = (node for node in ast.walk(ast.parse(path.read_text())) if isinstance(node, ast.Constant))
            yield from ((name, node.value) for node in nodes if isinstance(node.value, str))


def test_messages_name_fields_that_exist_and_no_flags():
    wrong = []
    for name, text in strings_outside_the_command_line():
        flags = re.findall(r"(?<![\w-])--[a-z][\w-]*", text)
        allowed = " ".join(own for place, own in OTHER_PROGRAMS_FLAGS.items() if name.startswith(place))
        wrong += [(name, flag) for flag in flags if flag not in allowed.split()]
        for kind, field, keyword in re.findall(rf"\b({'|'.join(OPTIONS)})(?:\.([a-z_]+)|\((\w+)=)", text):
            if (field or keyword) not in OPTIONS[kind]:
                wrong.append((name, f"{kind}.{field or keyword}"))
    assert not wrong
