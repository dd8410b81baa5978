import io
import json
import os
import subprocess
import sys
from dataclasses import fields

import pytest
from in_process import command, refusal, results_of
from mpi_jobs import own_environment, succeed
from small_plants import write_plant, write_scenarios

from vpp_mpisppy import Data, Settings
from vpp_mpisppy.cli.commands import COMMANDS
from vpp_mpisppy.cli.flags import flag
from vpp_mpisppy.cli.streams import print_result


@pytest.fixture(autouse=True)
def in_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize("name", COMMANDS)
def test_help_has_examples(name):
    done = command(f"{name} --help")
    assert done.status == 0 and f"examples:\n  vpp-mpisppy {name}" in done.stdout
    assert command(f"help {name}") == done


def test_help_imports_nothing_slow():
    script = "import sys; from vpp_mpisppy.cli.main import main; main(['saa', '-h']); print(*sys.modules)"
    loaded = set(succeed(None, "-c", script).stdout.splitlines()[-1].split())
    assert "argparse" in loaded and not loaded & {"numpy", "pyomo", "mpi4py", "numba", "pandas"}


def test_every_field_of_the_api_is_an_option():
    offered = {flag(option.name) for group in COMMANDS["saa"].groups.values() for option in group}
    assert {flag(f.name) for kind in (Data, Settings) for f in fields(kind)} - offered == {"--mean-weight"}


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("saa --alpha 90", "For 90%, write 0.9"),
        ("saa --alpha 1", "or 'worst'"),
        ("saa --alpha nan", "--alpha is nan"),
        ("saa --alpha high", "neither a number"),
        ("saa --beta 1.5", "from 0 to 1"),
        ("saa --beta -1", "from 0 to 1"),
        ("saa --num-scens 0", "from 1 to 200,000"),
        ("saa --num-scens 1000000000", "from 1 to 200,000"),
        ("saa --eval-scens 5000000 --eval-batches 100", "fewer or smaller batches"),
        ("saa --replications 1", "from 2 to"),
        ("saa --gap-batches 1", "Give 0 to skip"),
        ("saa --gap-batches 0 --target-gap 0.1%", "Leave one out"),
        ("saa --confidence-level 95", "For 95%, write 0.95"),
        ("saa --time-limit 0", "seconds above 0"),
        ("saa --seed -1", "--seed is -1"),
        ("saa --num-scen 5", "the nearest is --num-scens"),
        ("saa --case 3", "invalid choice"),
        ("saa --case 1 --plant p.toml", "Give only one"),
        ("saa --plant missing.toml", "missing.toml"),
        ("saa --smps here --hours 3", "brings its own data"),
        ("saa --solver-name nonesuch", "nonesuch"),
        ("saa --cvar-weight 2", "without --cvar"),
        ("saa --cvar --cvar-weight 2 --beta 1", "one or the other"),
        ("gap", "--xhat"),
        ("frontier --betas 0 2", "from 0 to 1"),
        ("study --part 1/2", "Name it with --out"),
        ("study --part 3/2 --out s", "from 1 to K"),
        ("study --eval-scens 10 20 30 --eval-batches 2 3", "as many"),
        ("solve --replications 3", "an option of saa, frontier, study, and not of solve"),
        ("saa -n 40", "mpiexec -n RANKS"),
        ("new-plant absent/plant.toml", "Name a file that you can write"),
        pytest.param(f"solve --smps={'x' * 300}", "too long", id="a path that cannot be looked at"),
        ("plan", "is not a command"),
    ],
)
def test_bad_usage_is_refused_with_its_cure_and_leaves_nothing(tmp_path, line, cause):
    assert cause in refusal(line)
    assert list(tmp_path.iterdir()) == []


def test_a_low_alpha_is_warned_of_and_results_go_to_a_new_folder(tmp_path):
    done = command("solve --hours 3 --num-scens 10 --alpha 0.1")
    assert done.status == 0 and "warning: --alpha is the share of outcomes left out" in done.stderr
    assert "give 0.9" in done.stderr and "warning" not in done.stdout.lower().partition("objective")[0]
    (folder,) = tmp_path.iterdir()
    assert folder.name in done.stdout
    assert {"results.json", "plan.csv", "xhat.npy", "report.html"} <= {path.name for path in folder.iterdir()}


def test_mpisppys_weights_need_not_sum_to_one(tmp_path):
    """Buying 10 MW earns −10 or 520: 2 × 255 + 3 × −10."""
    files = ["--plant", write_plant(tmp_path), "--scenarios", write_scenarios(tmp_path / "s.csv", [47, 100])]
    results = results_of("solve --cvar --cvar-mean-weight 2 --cvar-weight 3 --cvar-alpha 0.5", "out", *files)
    assert results["objective"] == pytest.approx(480)


def test_a_new_plant_runs_as_it_is_and_replaces_no_file(tmp_path):
    assert command("new-plant").status == 0
    assert results_of("solve --plant plant.toml --hours 24 --num-scens 10", "out")["status"] == "optimal"
    (tmp_path / "plant.toml").write_text("mine")
    assert "exists already" in refusal("new-plant")
    assert (tmp_path / "plant.toml").read_text() == "mine"


@pytest.mark.skipif(sys.platform == "win32", reason="needs a POSIX locale")
def test_standard_output_holds_only_the_summary_in_any_locale(tmp_path):
    ascii_only = {"LC_ALL": "C", "PYTHONCOERCECLOCALE": "0", "PYTHONUTF8": "0"}
    done = succeed(
        None, "-m", "vpp_mpisppy.solve", "--hours", "3", "--num-scens", "4", "--out", "out", env=ascii_only
    )
    assert done.stdout.startswith("Case 1")
    assert [path.name for path in tmp_path.iterdir()] == ["out"]
    assert json.loads((tmp_path / "out" / "results.json").read_text())["status"] == "optimal"


def test_signs_are_spelt_out_where_the_terminal_lacks_them(monkeypatch):
    for encoding, shown in [("ascii", b"2 x 3 +- 1 ?"), ("latin-1", b"2 \xd7 3 \xb1 1 ?")]:
        monkeypatch.setattr(sys, "stdout", stream := io.TextIOWrapper(io.BytesIO(), encoding))
        print_result("2 × 3 ± 1 風")
        assert stream.buffer.getvalue() == shown


@pytest.mark.skipif(sys.platform != "linux", reason="needs /dev/full")
@pytest.mark.parametrize(
    ("line", "status", "said"),
    [
        ("--help", 0, ""),
        ("--help >/dev/full", 1, "error: cannot write to standard output: No space left on device.\n"),
        ("--help <&- >&- 2>&-", 0, ""),
        ("saa --typo 2>/dev/full", 2, ""),
        ("solve --hours 3 --num-scens 3 --alpha 0.1 2>&1", 0, ""),
    ],
)
def test_output_that_nobody_can_read_costs_no_run_and_no_traceback(line, status, said):
    reader, writer = os.pipe()
    os.close(reader)
    shell = ["sh", "-c", f'"$0" -m vpp_mpisppy {line}', sys.executable]
    buffered = own_environment() | {"PYTHONUNBUFFERED": ""}
    done = subprocess.run(shell, stdout=writer, stderr=subprocess.PIPE, text=True, env=buffered)
    os.close(writer)
    assert (done.returncode, done.stderr) == (status, said)


def test_a_tilde_in_out_and_a_working_folder_that_is_gone(tmp_path, monkeypatch):
    monkeypatch.setenv("HOME", str(tmp_path / "home"))
    assert command("sample --hours 3 --num-scens 2 --out=~/week").status == 0
    assert [path.parent for path in tmp_path.rglob("results.json")] == [tmp_path / "home/week"]
    (tmp_path / "gone").mkdir()
    monkeypatch.chdir(tmp_path / "gone")
    (tmp_path / "gone").rmdir()
    assert "cannot write to the current folder" in refusal("sample --hours 3 --num-scens 2")
