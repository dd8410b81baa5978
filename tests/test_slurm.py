"""The job scripts, unchanged but for their size, on a real Slurm with two nodes."""

import os
import signal

import pytest
from mpi_jobs import results_without_timings, saved_tasks, succeed
from shared_files import ROOT
from slurm_cluster import running_cluster

pytestmark = pytest.mark.slow

OPTIONS = ["--hours", "24", "--num-scens", "20", "--eval-scens", "200"]
ENDLESS = [*OPTIONS, "--replications", "5000"]
ON_TWO_NODES = ["--nodes=2", "--ntasks-per-node=1"]
SCRIPTS = {"saa.sbatch": ["--ntasks=2"], "saa-nodes.sbatch": ON_TWO_NODES, "backtest.sbatch": ON_TWO_NODES}
# At the job's first try rank 0 stops as it saves its fourth task, so the run cannot end before the node does.
HELD_BACK = """
import os, sys, threading
saved = []

def hold(event, arguments):
    if event == "os.rename" and str(arguments[1]).endswith(".task"):
        saved.append(arguments[1])
        if len(saved) > 3:
            print("held back", file=sys.stderr, flush=True)
            threading.Event().wait()

if "SLURM_RESTART_COUNT" not in os.environ:
    sys.addaudithook(hold)
"""


@pytest.fixture(scope="module")
def shared_cluster():
    with running_cluster() as cluster:
        yield cluster


@pytest.fixture
def cluster(shared_cluster):
    yield shared_cluster
    shared_cluster.clear()


@pytest.fixture(scope="module")
def alone(tmp_path_factory):
    out = tmp_path_factory.mktemp("alone")
    succeed(None, "-m", "vpp_mpisppy.saa", *OPTIONS, "--out", out)
    return results_without_timings(out)


def submit(cluster, script, folder, *options, size=(), **env):
    command = ["sbatch", "--parsable", *SCRIPTS[script], *size, ROOT / "slurm" / script, *options]
    return cluster.run(*command, cwd=folder, **env).stdout.strip()


def wait_for_a_saved_task(cluster, folder):
    cluster.wait_until(lambda: saved_tasks(folder / "saa-run") or not cluster.jobs())
    assert cluster.jobs() == ["RUNNING"], cluster.logs_when_done(folder)


@pytest.mark.parametrize(
    ("script", "size"), [("saa.sbatch", []), ("saa-nodes.sbatch", ["--ntasks-per-node=2"])]
)
def test_a_script_gives_the_result_of_one_rank(script, size, cluster, alone, tmp_path):
    submit(cluster, script, tmp_path, *OPTIONS, size=size)
    logs = cluster.logs_when_done(tmp_path)
    assert logs.count("saa-run") == 1, logs
    assert results_without_timings(tmp_path / "saa-run") == alone


@pytest.mark.parametrize(("script", "target"), [("saa.sbatch", ["--batch"]), ("saa-nodes.sbatch", [])])
def test_the_warning_before_the_time_limit_reaches_the_ranks(script, target, cluster, tmp_path):
    job = submit(cluster, script, tmp_path, *ENDLESS)
    wait_for_a_saved_task(cluster, tmp_path)
    cluster.run("scancel", "--signal=TERM", *target, job)  # As the script's --signal line does.
    assert cluster.logs_when_done(tmp_path).count("the same command with --resume") == 1


def test_a_killed_rank_ends_the_job(cluster, tmp_path):
    submit(cluster, "saa-nodes.sbatch", tmp_path, *ENDLESS)
    wait_for_a_saved_task(cluster, tmp_path)
    (rank,) = cluster.ranks_on("node2")
    os.kill(rank, signal.SIGKILL)
    assert "node2: task 1: Killed" in cluster.logs_when_done(tmp_path)
    assert not cluster.ranks_on("node1")


def files_of(out):
    """A task that is done again gets a new file."""
    return {(path.name, path.stat().st_ino, path.stat().st_mtime_ns) for path in saved_tasks(out)}


@pytest.mark.parametrize("node", ["node1", "node2"], ids=["with rank 0", "another"])
def test_a_job_that_loses_a_node_goes_on_by_itself(node, cluster, alone, tmp_path):
    out = tmp_path / "saa-run"
    (tmp_path / "sitecustomize.py").write_text(HELD_BACK)
    path = os.pathsep.join([str(tmp_path), *filter(None, [os.getenv("PYTHONPATH")])])
    job = submit(cluster, "saa-nodes.sbatch", tmp_path, *OPTIONS, PYTHONPATH=path)
    cluster.wait_until(lambda: "held back" in cluster.logs(tmp_path) or not cluster.jobs())
    assert len(saved := files_of(out)) == 3, cluster.logs(tmp_path)
    cluster.lose(node)
    cluster.wait_until(lambda: not cluster.ranks_on("node1") and not cluster.ranks_on("node2"))

    cluster.bring_back(node)
    cluster.wait_until(lambda: cluster.jobs() in (["PENDING"], []))
    cluster.run("scontrol", "update", f"JobId={job}", "StartTime=now")  # Slurm would wait two minutes.
    assert cluster.logs_when_done(tmp_path).count("held back") == 1, "the first try's log is kept"
    assert results_without_timings(out) == alone
    assert saved < files_of(out)


def test_a_backtest_on_two_nodes_gives_the_result_of_one_rank(cluster, tmp_path):
    history = ROOT / "examples/history.csv"
    options = [
        "--plant",
        ROOT / "examples/plants/hedged_farm.toml",
        "--prices",
        history,
        "--history",
        history,
    ]
    options += ["--weeks", "3", "--hours", "24", "--num-scens", "20", "--eval-scens", "100"]
    submit(cluster, "backtest.sbatch", tmp_path, *options)
    succeed(None, "-m", "vpp_mpisppy.backtest", *options, "--out", tmp_path / "alone")
    logs = cluster.logs_when_done(tmp_path)
    out = tmp_path / "backtest-run"
    assert len(saved_tasks(out)) == 3, logs
    assert (out / "backtest.csv").read_text() == (tmp_path / "alone/backtest.csv").read_text()


def test_a_plain_srun_is_refused_with_the_cure(cluster, tmp_path):
    done = cluster.run("srun", "--ntasks=3", "python", "-m", "vpp_mpisppy.saa", cwd=tmp_path, check=False)
    assert (done.returncode, done.stderr.count("srun --mpi=pmi2")) == (2, 1)
    assert not list(tmp_path.iterdir())


def test_a_script_under_a_plain_srun_is_refused_too(cluster, tmp_path):
    script = "from vpp_mpisppy import *; run_solve(Problem(case=1), Settings(), Output(out='out'))"
    done = cluster.run("srun", "--ntasks=2", "python", "-c", script, cwd=tmp_path, check=False)
    assert done.returncode == 1 and "srun --mpi=pmi2" in done.stderr
    assert not list(tmp_path.iterdir())


def test_one_process_may_run_in_a_40_task_job(cluster, alone, tmp_path):
    command = f"python -m vpp_mpisppy.saa --out out {' '.join(OPTIONS)}"
    cluster.run("sbatch", "--ntasks=40", "--wrap", command, cwd=tmp_path)
    assert "error" not in cluster.logs_when_done(tmp_path)
    assert results_without_timings(tmp_path / "out") == alone


def test_the_study_as_an_array_equals_the_study_in_one_piece(cluster, tmp_path):
    options = ["--quick", "--case", "2", "--hours", "24", "--beta", "0.5", "--num-scens", "10", "20"]
    script = tmp_path / "study.sh"
    script.write_text((ROOT / "slurm/study.sh").read_text().replace("--ntasks=40", "--ntasks=2"))
    cluster.run("bash", script, *options, cwd=tmp_path, PARTS="2")
    succeed(None, "-m", "vpp_mpisppy.study", *options, "--out", tmp_path / "whole")
    logs = cluster.logs_when_done(tmp_path)
    out = tmp_path / "study-run"
    assert (out / "results.json").exists(), logs
    assert results_without_timings(out) == results_without_timings(tmp_path / "whole")
    in_parts = [{path.name for path in saved_tasks(out / f"part-{part}")} for part in (1, 2)]
    assert all(in_parts)
    assert not set.union(*in_parts) & {path.name for path in saved_tasks(out)}, "the gathering redid work"
